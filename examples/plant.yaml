# A small plant. Plan it with `recorp synth plant.yaml`.
name: water-works
gateway: gw
channels: [11, 15, 20, 25] # clear of Wi-Fi channels 6 and 11
min_link_quality: 70%      # the guarantees hold while every link is this good

# The ends of links are nodes already. List those that have more to say.
nodes:
  - {name: pump-1, eui64: "00:12:4b:00:1c:aa:01:01"}
  - {name: tank, eui64: "00:12:4b:00:1c:aa:01:02", battery: true, capacity_mah: 2600, memory: 16KB}

# A link works both ways. Its quality is the measured chance of a whole exchange.
links:
  - {a: gw, b: pump-1, quality: 95%}
  - {a: gw, b: valve, quality: 92%}
  - {a: pump-1, b: tank, quality: 90%}
  - {a: valve, b: tank, quality: 85%}

flows:
  - {name: level, from: tank, to: gw, period: 2s}
  - {name: setpoint, from: gw, to: valve, period: 1s, deadline: 500ms, reliability: 99.9%}
  - name: vibration
    from: pump-1
    to: gw
    period: 500ms
    fields: # published as named numbers
      - {name: velocity, type: float32, unit: mm/s}
      - {name: running, type: bool}
