// Package loopback keeps listeners that have no credentials on this host. It
// knows nothing of what they serve.
package loopback

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"
	"syscall"
)

// Parse reads HOST:PORT, where the host is "localhost" or a loopback address.
// It resolves no names.
func Parse(address string) (netip.AddrPort, error) { return ParseGuarded(address, false) }

// ParseGuarded is Parse for a listener that may have credentials. With them
// the host may be any IP address, or empty for all of them.
func ParseGuarded(address string, credentials bool) (netip.AddrPort, error) {
	host, portText, err := net.SplitHostPort(address)
	if err != nil {
		return netip.AddrPort{}, fmt.Errorf("%q is not HOST:PORT", address)
	}
	port, err := strconv.ParseUint(portText, 10, 16)
	if err != nil {
		return netip.AddrPort{}, fmt.Errorf("the port of %q is not a number from 0 to 65535", address)
	}
	ip, ok := parseHost(host)
	switch {
	case credentials && host == "":
		ip = netip.IPv4Unspecified()
	case credentials && !ip.IsValid():
		return netip.AddrPort{}, fmt.Errorf("the host of %q is not an IP address", address)
	case !credentials && !ok:
		return netip.AddrPort{}, fmt.Errorf("%q is beyond loopback, and the listener has no credentials; use 127.0.0.1:%d", address, port)
	}
	return netip.AddrPortFrom(ip, uint16(port)), nil
}

// IsHost reports whether host, which has no port, names this machine's loopback.
func IsHost(host string) bool {
	_, ok := parseHost(host)
	return ok
}

func parseHost(host string) (netip.Addr, bool) {
	if strings.EqualFold(host, "localhost") {
		host = "127.0.0.1"
	}
	ip, err := netip.ParseAddr(host)
	return ip.Unmap(), err == nil && ip.IsLoopback()
}

// Listen listens on an address that Parse accepts. Port 0 picks a free one.
func Listen(address string) (*net.TCPListener, error) {
	at, err := Parse(address)
	if err != nil {
		return nil, err
	}
	return ListenAt(at)
}

// ListenAt listens on an address that ParseGuarded gave.
func ListenAt(at netip.AddrPort) (*net.TCPListener, error) {
	l, err := net.ListenTCP("tcp", net.TCPAddrFromAddrPort(at))
	if errors.Is(err, syscall.EADDRINUSE) {
		return nil, fmt.Errorf("%s is taken by another program; stop it or choose another port (0 picks a free one)", at)
	}
	return l, err
}
