package ctl

import "github.com/recorp-net/recorp/synth"

// Part is a relay or a link whose loss would stop a flow.
type Part = synth.Part

// Protection says what the loss of any one link or relay would do to the flows.
type Protection struct {
	// Flows has every flow that is carried.
	Flows []FlowProtection `json:"flows"`
	// Advice says what would protect more of them, with a sentence for each Obstacle.
	Advice []string `json:"advice,omitempty"`
}

// FlowProtection has either a SurvivingBound or SinglePoints of failure.
type FlowProtection struct {
	Name           string  `json:"name"`
	SurvivingBound float64 `json:"surviving_bound"`
	SinglePoints   []Part  `json:"single_points_of_failure,omitempty"`
	// Obstacles say why the flow has single points of failure.
	Obstacles []Obstacle `json:"obstacles,omitempty"`
}

// Obstacle is something that keeps a flow from being protected.
type Obstacle string

// The obstacles.
const (
	// ObstacleBackupOff is the network file's backup: off.
	ObstacleBackupOff Obstacle = "backup_off"
	// ObstacleOldProtocol is a node that speaks protocol 1.
	ObstacleOldProtocol Obstacle = "protocol_1"
	// ObstacleRouteDown is an outage on one of the flow's two routes.
	ObstacleRouteDown Obstacle = "route_down"
	// ObstacleNoRoute is a single point with no way round it.
	ObstacleNoRoute Obstacle = "no_route"
	// ObstacleNoRoom is a lack of slots or memory for a way round that exists.
	ObstacleNoRoom Obstacle = "no_room"
	// ObstacleNoRouteOrRoom is one of those two, where too few links are known to tell which.
	ObstacleNoRouteOrRoom Obstacle = "no_route_or_room"
)
