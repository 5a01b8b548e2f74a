package agent

import (
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/bus"
)

const leafConfig = `nats_listen: 0.0.0.0:4222
nats:
  mode: leaf
  urls: [tls://127.0.0.1:7422]
  domain: hub
  stream: HALL
  replicas: 3
  credentials_file: gw.creds
  tls: {ca: /ca.pem}
  listener: {user: scada, password: "007", users: [{user: hmi, password: h, writes: [fan]}]}
  plant_writes: ["*"]
  mqtt_listen: :1883
  store_mib: 4096
  store_age: 48h
  encoding: cbor
`

func TestNATSConfig(t *testing.T) {
	got, dir, err := load(t, leafConfig)
	want := &NATS{
		Mode: bus.Leaf, URLs: []string{"tls://127.0.0.1:7422"}, Domain: "hub", Stream: "HALL", Replicas: 3,
		CredentialsFile: dir + "/gw.creds", TLS: bus.TLS{CA: "/ca.pem"}, ListenerLogin: bus.Login{User: "scada", Password: "007"},
		MQTTListen: ":1883", StoreBytes: 4 << 30, StoreAge: 48 * time.Hour, CBOR: true,
		Users: []NATSUser{{Name: "hmi", Password: "h", Writes: NATSGrant{Flows: []string{"fan"}}}}, PlantWrites: &NATSGrant{All: true},
	}
	if err != nil || !reflect.DeepEqual(got.NATS, want) {
		t.Errorf("got %+v, %v", got.NATS, err)
	}
	for text, cause := range map[string]string{
		"{mode: external}":                              "needs urls",
		"{mode: leaf, urls: ['nats://h']}":              "needs the domain",
		"{token: t}":                                    "under listener",
		"{mqtt_listen: '0.0.0.0:1883'}":                 "beyond loopback",
		"{listener: {user: u}}":                         "both user and password",
		"{mode: external, urls: ['nats://u:secret@h']}": "holds credentials",
		"{listener: {users: [{user: u}]}}":              "both user and password",
		"{store_age: 0}":                                "from 1s",
	} {
		if _, _, err := load(t, "nats: "+text); err == nil || !strings.Contains(err.Error(), cause) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%s gave %v", text, err)
		}
	}
}
