# A water treatment works: three hops deep, and every node has a second way home.
name: plant
gateway: gw
links:
  - {a: gw, b: intake-pump, quality: 0.95}
  - {a: gw, b: blower, quality: 0.92}
  - {a: gw, b: dosing-pump, quality: 0.94}
  - {a: gw, b: switchgear, quality: 0.97}
  - {a: intake-pump, b: blower, quality: 0.88}
  - {a: dosing-pump, b: switchgear, quality: 0.9}
  - {a: intake-pump, b: tank-level, quality: 0.91}
  - {a: blower, b: tank-level, quality: 0.82}
  - {a: intake-pump, b: inlet-valve, quality: 0.9}
  - {a: switchgear, b: inlet-valve, quality: 0.8}
  - {a: blower, b: filter-1, quality: 0.89}
  - {a: dosing-pump, b: filter-1, quality: 0.81}
  - {a: dosing-pump, b: filter-2, quality: 0.93}
  - {a: switchgear, b: filter-2, quality: 0.84}
  - {a: tank-level, b: clarifier, quality: 0.87}
  - {a: filter-1, b: clarifier, quality: 0.8}
  - {a: filter-1, b: chlorine, quality: 0.9}
  - {a: filter-2, b: chlorine, quality: 0.85}
  - {a: filter-2, b: outfall, quality: 0.86}
  - {a: inlet-valve, b: outfall, quality: 0.79}
flows:
  - {name: level-loop, from: tank-level, to: inlet-valve, period: 1s, deadline: 600ms}
  - {name: dosing-loop, from: chlorine, to: dosing-pump, period: 2s}
  - {name: blower-speed, from: gw, to: blower, period: 1s, payload: 4}
  - {name: pump-vibration, from: intake-pump, to: gw, period: 500ms}
  - {name: blower-current, from: blower, to: gw, period: 1s}
  - {name: power, from: switchgear, to: gw, period: 2s}
  - {name: filter-1-pressure, from: filter-1, to: gw, period: 2s}
  - {name: filter-2-pressure, from: filter-2, to: gw, period: 2s}
  - {name: turbidity, from: clarifier, to: gw, period: 2s}
  - {name: outfall-flow, from: outfall, to: gw, period: 2s}
