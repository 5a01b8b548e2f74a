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
  - {name: level-loop, from: tank-level, to: inlet-valve, period: 1s, deadline: 600ms, fields: [
      {name: level, type: uint16, scale: 0.0005, unit: m}]}
  - {name: dosing-loop, from: chlorine, to: dosing-pump, period: 2s, fields: [
      {name: chlorine, type: uint16, scale: 0.0001, unit: mg/L}]}
  - {name: blower-speed, from: gw, to: blower, period: 1s, payload: 4, fields: [
      {name: speed, type: uint16, scale: 0.1, unit: rpm},
      {name: run, type: bool}]}
  - {name: pump-vibration, from: intake-pump, to: gw, period: 500ms, fields: [
      {name: velocity, type: float32, scale: 0.05, unit: mm/s},
      {name: temperature, type: int16, scale: 0.01, unit: °C},
      {name: running, type: bool}]}
  - {name: blower-current, from: blower, to: gw, period: 1s, fields: [
      {name: current, type: uint16, scale: 0.005, unit: A}]}
  - {name: power, from: switchgear, to: gw, period: 2s, fields: [
      {name: power, type: float32, order: big, unit: kW}]}
  - {name: filter-1-pressure, from: filter-1, to: gw, period: 2s, fields: [
      {name: pressure, type: int16, scale: 0.01, unit: kPa}]}
  - {name: filter-2-pressure, from: filter-2, to: gw, period: 2s, fields: [
      {name: pressure, type: int16, scale: 0.01, unit: kPa}]}
  - {name: turbidity, from: clarifier, to: gw, period: 2s, fields: [
      {name: turbidity, type: uint16, scale: 0.0002, unit: NTU}]}
  - {name: outfall-flow, from: outfall, to: gw, period: 2s, fields: [
      {name: flow, type: float32, scale: 10, unit: m³/h}]}
