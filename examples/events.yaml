# Ten bad minutes: recorp sim plant.yaml --events events.yaml --duration 10m
- {at: 2m, link: [pump-1, tank], quality: 30%} # below the floor
- {at: 4m, alarm: tank, payload: level high}
- {at: 5m, node: valve, power: off}
- {at: 6m, node: valve, power: on}
- {at: 7m, link: [pump-1, tank], quality: 90%}
- {at: 8m, jam: [15]}
- {at: 9m, jam: []}
- {at: 9m30s, restart: 3s} # the agent is away, and its host stays up
