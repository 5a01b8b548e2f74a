// Asks the agent once a second and hands the answers to the panels.
import { show } from "./dom.js";
import { showLinks } from "./links.js";
import { showPolicy } from "./policy.js";
import { showEvents, showFlows, showStatus } from "./tables.js";
import { showTopology } from "./topology.js";

const everyMS = 1000;
const patienceMS = 4000;

let answeredAt;
let lastStatus;
let policy;

async function get(route) {
  const response = await fetch(`v1/${route}`, { cache: "no-store", signal: AbortSignal.timeout(patienceMS) });
  if (!response.ok) throw new Error(`/v1/${route} gave ${response.status}`);
  return response.json();
}

async function refresh() {
  const [status, nodes, links, flows, events] = await Promise.all(["status", "nodes", "links", "flows", "events"].map(get));
  showStatus(status);
  showTopology(nodes, links);
  showLinks(links);
  showFlows(flows);
  showEvents(events);
  // A policy is large and seldom changes. A restarted agent may use a version again.
  if (policy?.version !== status.policy_version || status.uptime_s < lastStatus.uptime_s) {
    policy = status.policy_version ? await get("policy") : { version: 0 };
    showPolicy(policy);
  }
  lastStatus = status;
}

function showSilence(error) {
  document.body.classList.toggle("stale", Boolean(error));
  document.getElementById("silence").hidden = !error;
  const age = answeredAt ? ` What is shown is from ${answeredAt.toLocaleTimeString()}.` : "";
  show("silence", error && `The agent is not answering (${error.message}).${age} Trying again…`);
}

async function poll() {
  try {
    await refresh();
    answeredAt = new Date();
    showSilence();
  } catch (error) {
    policy = undefined;
    showSilence(error);
  }
  setTimeout(poll, everyMS);
}

poll();
