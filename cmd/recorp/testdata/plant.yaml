gateway: gw
links:
  - {a: gw, b: pump, quality: 0.9}
  - {a: gw, b: valve, quality: 0.9}
  - {a: pump, b: tank, quality: 0.9}
flows:
  - {name: level, from: tank, to: gw, period: 1s}
  - {name: loop, from: pump, to: valve, period: 1s, deadline: 400ms, phase: 100ms}
