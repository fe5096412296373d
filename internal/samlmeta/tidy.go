package samlmeta

import (
	"net/url"
	"slices"
	"strings"

	"github.com/beevik/etree"
	"github.com/crewjam/saml"
)

// tidy returns metadata as UTF-8, without the blanks and placeholders for which the library would refuse all of it.
func tidy(data []byte) ([]byte, error) {
	data, err := ToUTF8(data)
	if err != nil {
		return nil, err
	}
	document := etree.NewDocument()
	if wellFormed := document.ReadFromBytes(data) == nil; !wellFormed {
		// The library says what is wrong with it.
		return data, nil
	}
	tidyChildren(&document.Element)
	return document.WriteToBytes()
}

func tidyChildren(parent *etree.Element) {
	parent.Child = slices.DeleteFunc(parent.Child, func(child etree.Token) bool {
		element, ok := child.(*etree.Element)
		return ok && isDeadEndpoint(element)
	})
	parent.ReindexChildren()
	for _, element := range parent.ChildElements() {
		element.Attr = slices.DeleteFunc(element.Attr, saysNothing)
		tidyChildren(element)
	}
}

// isDeadEndpoint leaves a bad sign-on endpoint of an IdP to be reported.
func isDeadEndpoint(element *etree.Element) bool {
	if element.SelectAttr("Binding") == nil || element.Tag == "SingleSignOnService" {
		return false
	}
	location, err := url.Parse(strings.TrimSpace(element.SelectAttrValue("Location", "")))
	return err != nil || location.Scheme != "http" && location.Scheme != "https"
}

// saysNothing includes dates that cannot be read, since no date stops a sign-in.
func saysNothing(attribute etree.Attr) bool {
	switch attribute.Key {
	case "ResponseLocation":
		return strings.TrimSpace(attribute.Value) == ""
	case "validUntil":
		return new(saml.RelaxedTime).UnmarshalText([]byte(attribute.Value)) != nil
	case "cacheDuration":
		return new(saml.Duration).UnmarshalText([]byte(attribute.Value)) != nil
	}
	return false
}
