package ctl

import (
	"fmt"
	"net"
	"net/http"
	"os"

	"golang.org/x/sys/unix"

	"github.com/recorp-net/recorp/internal/service"
)

// privileged lets only root and the agent's own user through, by the kernel's
// word on who opened the socket. Nobody passes over TCP.
func (b Backend) privileged(next http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		who, allowed := "a client over TCP", false
		if peer := peerOf(service.ConnOf(r)); peer != nil {
			who, allowed = fmt.Sprintf("uid %d, pid %d", peer.Uid, peer.Pid), trusted(int(peer.Uid), os.Geteuid())
		}
		b.Audit(r.URL.Path, who, allowed)
		if !allowed {
			answer(w, http.StatusForbidden, failure{"this needs root or the agent's own user, on the control socket: try sudo"})
			return
		}
		next(w, r)
	}
}

func trusted(peer, agent int) bool { return peer == 0 || peer == agent }

func peerOf(conn net.Conn) (peer *unix.Ucred) {
	local, ok := conn.(*net.UnixConn)
	if !ok {
		return nil
	}
	raw, err := local.SyscallConn()
	if err != nil {
		return nil
	}
	if raw.Control(func(fd uintptr) { peer, err = unix.GetsockoptUcred(int(fd), unix.SOL_SOCKET, unix.SO_PEERCRED) }) != nil || err != nil {
		return nil
	}
	return peer
}
