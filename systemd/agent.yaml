# The Recorp gateway's config. After a change: systemctl restart recorp
# A setting that is commented out shows its default, unless it says "Example".
# Relative paths start at this directory.

# The nodes, links and flows. After a change to that file: systemctl reload recorp
network: /etc/recorp/network.yaml

## Radio

# Its serial port. The udev rule gives this name to an nRF52840 Dongle, a
# SkyConnect or a Connect ZBT-1. Name any other by its path under /dev/serial/by-id, or /dev/ttyAMA0.
device: /dev/recorp-radio

# How it is attached: usb (native, as the nRF52840 Dongle is), usb-bridge, or
# uart, the default. With baud and field_nodes, this sets the shortest slot.
bus: usb

# From 9600 to 4000000, as the radio's firmware was built. A SkyConnect needs
# usb-bridge, 460800 and flow control.
#baud: 1000000

# RTS/CTS.
#flow_control: false

# The transmit power in dBm. Unless set, it is the firmware's. Example:
#tx_power: 4

# What the field nodes are. Example, for nodes that run 'recorp node' and so need
# longer slots than the default, microcontrollers:
#field_nodes: linux

## This host

# Join keys, what has been learned of the mesh, and the message store. The unit
# lets the agent write only here and in /run/recorp.
state_dir: /var/lib/recorp

# Where 'recorp ctl' finds the agent.
socket: /run/recorp/recorp.sock

# The read-only web page and JSON API, on a loopback address. Off unless set. Example:
#http_listen: 127.0.0.1:8080

# debug, info, warn or error. To read the log: journalctl -u recorp
#log_level: info

## NATS

# The embedded server. Any address but loopback needs nats.listener, below.
#nats_listen: 127.0.0.1:4222

# Lets NATS clients that have no grant of their own send values on any flow.
#nats_writes: false

# Before putting a token or a password here:
#   chown recorp /etc/recorp/agent.yaml; chmod 600 /etc/recorp/agent.yaml
#nats:
#  # embedded serves clients itself. leaf also forwards to the plant's servers.
#  # external is a client of them. Example:
#  mode: leaf
#  # The plant's servers; in leaf mode, their leaf ports. Example:
#  urls: [tls://nats-1:7422, tls://nats-2:7422]
#  # The plant's JetStream domain, which leaf mode needs. Example:
#  domain: hub
#  # How the gateway proves itself: one of credentials_file, nkey_file, token,
#  # or user and password. Example:
#  credentials_file: gateway.creds
#  # PEM files: ca replaces the system's authorities, and cert and key are a
#  # client certificate. Example:
#  tls: {ca: plant-ca.pem, cert: gateway.pem, key: gateway.key}
#  # The plant's stream, by default RECORP_<network>, and its copies if the gateway
#  # creates it, by default 3 where possible. Example:
#  stream: RECORP_plant
#  replicas: 3
#  # What clients of the embedded server must give: token, or user and password.
#  # Its tls takes cert and key, and ca to demand client certificates.
#  # Each of its users may write the flows that it lists. Example:
#  listener: {users: [{user: scada, password: change-me, writes: [blower-speed]}], tls: {cert: server.pem, key: server.key}}
#  # The flows that requests from the plant may write. Example:
#  plant_writes: [blower-speed]
#  # MQTT. Off unless set. Example:
#  mqtt_listen: 127.0.0.1:1883
#  # The store that holds messages through an outage: its size, and their greatest age.
#  store_mib: 512
#  store_age: 168h
#  # json or cbor.
#  encoding: json
