package ctl

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"os"

	"golang.org/x/sys/unix"

	"github.com/recorp-net/recorp/internal/service"
)

const unprivileged = "this needs root or the agent's own user, on the control socket: try sudo"

type requesterKey struct{}

// Requester says, for people, who made the request that led to a call of Backend.Send.
func Requester(ctx context.Context) string {
	who, _ := ctx.Value(requesterKey{}).(string)
	return who
}

// privileged lets through only the requests that admit allows.
func (b Backend) privileged(next http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if _, allowed := b.admit(r); !allowed {
			answer(w, http.StatusForbidden, failure{unprivileged})
			return
		}
		next(w, r)
	}
}

// admit allows only root and the agent's own user, by the kernel's word on who
// opened the socket. Nobody passes over TCP.
func (b Backend) admit(r *http.Request) (who string, allowed bool) {
	who = "a client over TCP"
	if peer := peerOf(service.ConnOf(r)); peer != nil {
		who, allowed = fmt.Sprintf("uid %d, pid %d", peer.Uid, peer.Pid), trusted(int(peer.Uid), os.Geteuid())
	}
	b.Audit(r.URL.Path, who, allowed)
	return who, allowed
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
