package main

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
)

// The simulation RCP has no airtime and stamps frames when they arrive, so the
// host's scheduling delays pass for clock error. Hence the long slot.
const (
	openThreadNetwork = `
gateway: gw
slot: 100ms
channels: [11, 15, 20, 25]
links: [{a: gw, b: pump, quality: 0.9}, {a: gw, b: valve, quality: 0.9}]
flows:
  - {name: from-pump, from: pump, to: gw, period: 4s}
  - {name: from-valve, from: valve, to: gw, period: 4s}
  - {name: to-pump, from: gw, to: pump, period: 4s}
  - {name: to-valve, from: gw, to: valve, period: 4s}
`
	openThreadAgent = "{network: plant.yaml, device: %s, state_dir: state, nats_listen: '127.0.0.1:4222', nats_writes: true}"
	// openThreadValues is how many values each flow is given.
	openThreadValues = 5
)

var openThreadNodes = []string{"pump", "valve"}

func TestOpenThreadCarriesFlowsBothWays(t *testing.T) {
	lab := enterLab(t)
	if lab == nil {
		return
	}
	began, dir := time.Now(), demoDir(t)
	config := filepath.Join(dir, "agent.yaml")
	if err := errors.Join(os.WriteFile(filepath.Join(dir, "plant.yaml"), []byte(openThreadNetwork), 0o600),
		os.WriteFile(config, fmt.Appendf(nil, openThreadAgent, lab.startRCP(t)), 0o600)); err != nil {
		t.Fatal(err)
	}
	socket := func(node string) string { return filepath.Join(dir, node+".sock") }
	for _, node := range openThreadNodes {
		issued, err := exec.Command(lab.recorp, "key", "issue", node, "--config", config).CombinedOutput()
		text := strings.Replace(string(issued), "/dev/ttyACM0", lab.startRCP(t)+"\nsocket: "+socket(node), 1)
		path := filepath.Join(dir, node+".yaml")
		if err := errors.Join(err, os.WriteFile(path, []byte(text), 0o600)); err != nil {
			t.Fatalf("%v\n%s", err, issued)
		}
		lab.startDaemon(t, "node", "--config", path)
	}
	lab.startDaemon(t, "agent", "--config", config)
	awaitAnswer(t, filepath.Join(dir, "state", "recorp.sock"), "GET", "/v1/status", "", `"firmware":"OPENTHREAD`)
	conn, err := nats.Connect("nats://127.0.0.1:4222")
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	samples, err := conn.SubscribeSync("recorp.plant.flow.*")
	if err != nil {
		t.Fatal(err)
	}
	defer func() {
		for _, command := range []string{"status", "flows", "links", "nodes"} {
			out, _ := exec.Command(lab.recorp, "ctl", "--socket", filepath.Join(dir, "state", "recorp.sock"), command).CombinedOutput()
			t.Logf("ctl %s\n%s", command, out)
		}
	}()
	nextSample(t, samples)
	for _, node := range openThreadNodes {
		awaitAnswer(t, socket(node), "GET", "/v1/status", "", `"state":"running"`)
	}
	t.Logf("flows run after %v", time.Since(began).Round(time.Second))

	var flows sync.WaitGroup
	for _, node := range openThreadNodes {
		flows.Go(func() { t.Run("from-"+node, func(t *testing.T) { carryUp(t, conn, socket(node), "from-"+node) }) })
		flows.Go(func() { t.Run("to-"+node, func(t *testing.T) { carryDown(t, conn, socket(node), "to-"+node) }) })
	}
	flows.Wait()
}

// carry gives a flow distinct values, one by one, and wants most to arrive.
func carry(t *testing.T, flow string, arrives func(payload, body string) bool) {
	arrived := 0
	for i := range openThreadValues {
		payload := base64.StdEncoding.EncodeToString(fmt.Append(nil, flow, i))
		if arrives(payload, `{"payload": "`+payload+`"}`) {
			arrived++
		}
	}
	t.Logf("%s: %d of %d values arrived", flow, arrived, openThreadValues)
	if 2*arrived <= openThreadValues {
		t.Fail()
	}
}

func carryUp(t *testing.T, conn *nats.Conn, socket, flow string) {
	samples, err := conn.SubscribeSync("recorp.plant.flow." + flow)
	if err != nil {
		t.Fatal(err)
	}
	carry(t, flow, func(payload, body string) bool {
		awaitAnswer(t, socket, "PUT", "/v1/samples/"+flow, body, `"state"`)
		// The next instance may have left the node already.
		for range 2 {
			if nextSample(t, samples) == payload {
				return true
			}
		}
		return false
	})
}

func carryDown(t *testing.T, conn *nats.Conn, socket, flow string) {
	carry(t, flow, func(payload, body string) bool {
		var answer struct{ Outcome, Error string }
		reply, err := conn.Request("recorp.plant.api.send."+flow, []byte(body), demoPatience)
		if err == nil {
			err = json.Unmarshal(reply.Data, &answer)
		}
		if err != nil || answer.Outcome == "" {
			t.Fatalf("sending: %v %s", err, answer.Error)
		}
		if answer.Outcome != "delivered" {
			t.Log(answer)
			return false
		}
		awaitAnswer(t, socket, "GET", "/v1/setpoints/"+flow, "", payload)
		return true
	})
}

func nextSample(t *testing.T, samples *nats.Subscription) (payload string) {
	t.Helper()
	var sample struct{ Payload string }
	m, err := samples.NextMsg(demoPatience)
	if err == nil {
		err = json.Unmarshal(m.Data, &sample)
	}
	if err != nil {
		t.Fatalf("awaiting a sample: %v", err)
	}
	return sample.Payload
}

func TestOpenThreadIsProbedAndScanned(t *testing.T) {
	lab := enterLab(t)
	if lab == nil {
		return
	}
	device := lab.startRCP(t)
	for _, c := range [][2]string{{"probe", "OPENTHREAD"}, {"scan", "channels: [11, "}} {
		out, err := exec.Command(lab.recorp, "radio", c[0], "--device", device).CombinedOutput()
		t.Logf("radio %s\n%s", c[0], out)
		if err != nil || !bytes.Contains(out, []byte(c[1])) {
			t.Errorf("radio %s: want %q: %v", c[0], c[1], err)
		}
	}
}
