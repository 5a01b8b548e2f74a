# Three nRF52840 boards that need no C. docs/firmware.md explains the keys.
#   recorp firmware --all --network plant.yaml --state-dir state -o images
name: pumphouse
gateway: gw

nodes:
  - {name: cellar, battery: true}

links:
  - {a: gw, b: tank}
  - {a: gw, b: pump}
  - {a: pump, b: cellar}

flows:
  # A 4-20 mA transmitter across 120 ohms.
  - name: tank-level
    from: tank
    to: gw
    period: 1s
    fields:
      - {name: level, type: int16, scale: 0.1, unit: "%", input: AIN0, volts: [0.48, 2.4], range: [0, 100]}

  # SCADA repeats this setpoint. The pump stops 5 s after the last one.
  - name: pump-drive
    from: gw
    to: pump
    period: 1s
    fields:
      - {name: run, type: bool, output: P0.15, safe: false, timeout: 5s}
      - {name: speed, type: uint16, unit: rpm, output: P0.17, pwm: [0, 3000], safe: 0, timeout: 5s}

  # A float switch at the tank lights a beacon at the pump, which also lights if the samples stop.
  - name: overflow
    from: tank
    to: pump
    period: 500ms
    fields:
      - {name: full, type: bool, input: P1.10, pull: up, output: P0.20, safe: true}

  - name: cellar-climate
    from: cellar
    to: gw
    period: 1m
    fields:
      - {name: temperature, type: int16, scale: 0.25, unit: °C, input: temperature}
      - {name: cell, type: uint16, scale: 0.001, unit: V, input: supply}
