package federation

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Received is a claim or an attribute as an upstream sent it, cut short for showing.
type Received struct {
	Name   string   `json:"name"`
	Values []string `json:"values"`
}

const maxReceived, maxReceivedValues, maxReceivedLength = 50, 10, 200

// Receive lists what is present, given a way to read one's values.
func Receive[V any](present map[string]V, values func(name string) []string) (list []Received) {
	cut := func(text string) string {
		return strings.ReplaceAll(fmt.Sprintf("%.*s", maxReceivedLength, text), "\x00", "")
	}
	for _, name := range slices.Sorted(maps.Keys(present))[:min(len(present), maxReceived)] {
		received, all := Received{Name: cut(name), Values: []string{}}, values(name)
		for _, value := range all[:min(len(all), maxReceivedValues)] {
			received.Values = append(received.Values, cut(value))
		}
		list = append(list, received)
	}
	return list
}
