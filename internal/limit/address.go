package limit

import (
	"net/http"
	"net/netip"
	"slices"
	"strings"
)

// CallerAddress returns the nearest address that is not a trusted proxy. It reads
// X-Forwarded-For from the right, because the caller writes whatever it likes on the left.
func CallerAddress(r *http.Request, trusted []netip.Prefix) netip.Addr {
	address := ParseAddress(r.RemoteAddr)
	if len(trusted) == 0 {
		return address
	}
	hops := strings.Split(strings.Join(r.Header.Values("X-Forwarded-For"), ","), ",")
	for _, hop := range slices.Backward(hops) {
		next := ParseAddress(strings.TrimSpace(hop))
		if !next.IsValid() || !slices.ContainsFunc(trusted, func(p netip.Prefix) bool { return p.Contains(address) }) {
			break
		}
		address = next
	}
	return address
}

// IsFromProxy reports whether a trusted proxy sent the request.
func IsFromProxy(r *http.Request, trusted []netip.Prefix) bool {
	address := ParseAddress(r.RemoteAddr)
	return slices.ContainsFunc(trusted, func(p netip.Prefix) bool { return p.Contains(address) })
}

// ParseAddress reads an address with or without a port. The result is invalid if text is neither.
func ParseAddress(text string) netip.Addr {
	address, err := netip.ParseAddr(text)
	if err != nil {
		withPort, _ := netip.ParseAddrPort(text)
		address = withPort.Addr()
	}
	return address.Unmap().WithZone("")
}

// Network names the unit that an address is throttled by: one IPv6 subscriber holds a whole /64.
func Network(address netip.Addr) string {
	if address.Is6() {
		return netip.PrefixFrom(address, 64).Masked().String()
	}
	return address.String()
}
