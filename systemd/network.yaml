# The plant. Replace this example with yours; /usr/share/doc/recorp/configuration.md
# has every key. To see whether it fits: recorp synth /etc/recorp/network.yaml
name: plant
gateway: gw
# Nodes that run 'recorp node' need this long a slot. The default is 10ms.
slot: 40ms
links:
  - {a: gw, b: pump-1}
flows:
  - {name: vibration, from: pump-1, to: gw, period: 4s}
