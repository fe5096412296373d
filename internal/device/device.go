// Package device names a browser for a person who is looking over their sessions.
package device

import "strings"

// Each browser's User-Agent also names those that it descends from, so the order matters.
var (
	browsers = [][2]string{{"Edg", "Edge"}, {"OPR/", "Opera"}, {"Firefox/", "Firefox"}, {"FxiOS/", "Firefox"}, {"Chrome/", "Chrome"}, {"CriOS/", "Chrome"}, {"Safari/", "Safari"}}
	systems  = [][2]string{{"iPhone", "iPhone"}, {"iPad", "iPad"}, {"Android", "Android"}, {"Windows", "Windows"}, {"CrOS", "ChromeOS"}, {"Mac OS X", "Mac"}, {"Linux", "Linux"}}
)

// Name returns a name such as "Firefox, Windows", or "". It never has any of the caller's own text.
func Name(userAgent string) string {
	var words []string
	for _, known := range [][][2]string{browsers, systems} {
		for _, pair := range known {
			if strings.Contains(userAgent, pair[0]) {
				words = append(words, pair[1])
				break
			}
		}
	}
	return strings.Join(words, ", ")
}
