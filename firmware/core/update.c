#include "update.h"

#include "sha256.h"

enum { FORMAT = 1, UPDATE_ITEMS = 6, POLICY_ITEMS = 7, LAYOUT_ITEMS = 5, HASH_SIZE = 8 };

static struct rc_list read_list(struct rc_reader *r) {
	struct rc_list list;
	list.items = rc_cbor_items(r, &list.count);
	return list;
}

bool rc_whole_read(struct rc_whole *p, struct rc_reader *r) {
	*p = (struct rc_whole){.head = *r};
	rc_require(r, rc_cbor_head(r, RC_CBOR_ARRAY) == POLICY_ITEMS);
	p->version = (uint16_t)rc_cbor_uint(r, UINT16_MAX);
	rc_require(r, rc_cbor_head(r, RC_CBOR_ARRAY) == LAYOUT_ITEMS);
	p->layout.cycle = rc_cbor_uint(r, RC_MAX_CYCLE);
	p->layout.rounds = rc_cbor_uint(r, RC_MAX_CYCLE);
	p->layout.flood_slots = (uint8_t)rc_cbor_uint(r, UINT8_MAX);
	p->layout.join_slots = (uint8_t)rc_cbor_uint(r, UINT8_MAX);
	p->layout.contention_slots = (uint8_t)rc_cbor_uint(r, UINT8_MAX);
	p->channels = rc_cbor_bytes(r);
	p->repeats = (uint8_t)rc_cbor_uint(r, UINT8_MAX);
	p->head.end = r->at;
	p->only = read_list(r);
	p->nodes = read_list(r);
	p->flows = read_list(r);
	return !r->failed && p->version != 0 && rc_layout_valid(&p->layout);
}

bool rc_update_read(struct rc_update *u, struct rc_reader message) {
	struct rc_reader *r = &message;
	rc_require(r, rc_cbor_head(r, RC_CBOR_ARRAY) == UPDATE_ITEMS);
	rc_require(r, rc_cbor_uint(r, UINT8_MAX) == FORMAT);
	u->base = (uint16_t)rc_cbor_uint(r, UINT16_MAX);
	u->hash = rc_cbor_bytes(r);
	rc_require(r, rc_whole_read(&u->changed, r));
	u->dropped_nodes = read_list(r);
	u->dropped_flows = read_list(r);
	return !r->failed && rc_left(r) == 0 && rc_left(&u->hash) == HASH_SIZE;
}

bool rc_list_has(struct rc_list list, uint16_t number) {
	for (; list.count > 0; list.count--) {
		if (rc_cbor_uint(&list.items, UINT16_MAX) == number) {
			return !list.items.failed;
		}
	}
	return false;
}

// A node or a flow begins with its number. The end of a list is later than any.
static uint32_t next_key(struct rc_list list) {
	rc_cbor_head(&list.items, RC_CBOR_ARRAY);
	return list.count > 0 ? rc_cbor_uint(&list.items, UINT16_MAX) : UINT32_MAX;
}

static struct rc_reader pop(struct rc_list *list) {
	list->count--;
	return rc_cbor_item(&list->items);
}

// Counts the items that result, and writes them unless w is NULL.
static uint32_t merge_items(struct rc_list base, struct rc_list changed, struct rc_list dropped, struct rc_writer *w) {
	uint32_t count = 0;
	while (base.count > 0 || changed.count > 0) {
		uint32_t key = next_key(base);
		uint32_t changed_key = next_key(changed);
		struct rc_reader item = pop(key <= changed_key ? &base : &changed);
		if (key == changed_key || (key < changed_key && rc_list_has(dropped, (uint16_t)key))) {
			continue;
		}
		count++;
		if (w != NULL) {
			rc_write_bytes(w, item.at, rc_left(&item));
		}
	}
	return count;
}

static void merge(struct rc_list base, struct rc_list changed, struct rc_list dropped, struct rc_writer *w) {
	rc_cbor_put(w, RC_CBOR_ARRAY, merge_items(base, changed, dropped, NULL));
	merge_items(base, changed, dropped, w);
}

bool rc_update_apply(const struct rc_update *u, struct rc_reader base, struct rc_writer *policy) {
	const struct rc_whole *changed = &u->changed;
	struct rc_whole old;
	old.nodes = old.flows = (struct rc_list){rc_reader_of(u->hash.at, 0), 0};
	if (u->base != 0 && !(rc_whole_read(&old, &base) && old.only.count == 0)) {
		return false;
	}
	const uint8_t *start = policy->at;
	rc_write_bytes(policy, changed->head.at, rc_left(&changed->head));
	rc_cbor_put(policy, RC_CBOR_ARRAY, changed->only.count);
	rc_write_bytes(policy, changed->only.items.at, rc_left(&changed->only.items));
	merge(old.nodes, changed->nodes, u->dropped_nodes, policy);
	merge(old.flows, changed->flows, u->dropped_flows, policy);
	uint8_t sum[32];
	rc_sha256(start, (size_t)(policy->at - start), sum);
	return !policy->failed && memcmp(sum, u->hash.at, HASH_SIZE) == 0;
}
