// SPDX-License-Identifier: GPL-2.0-only
/* Status for programs. Documentation/json.md lists the keys, which only ever grow. */
#include "lib/array/options.h"
#include "lib/array/tags.h"
#include "lib/output/json.h"
#include "lib/output/report.h"
#include "lib/system/device.h"

static void add_set(struct json_object *parent, const char *key, const struct meshr_set *set)
{
	struct json_object *list = json_add_list(parent, key);
	unsigned int index;

	meshr_set_for_each(index, set)
		json_add_number(list, NULL, index);
}

static void add_path(struct json_object *list, const struct path *path)
{
	struct json_object *out = json_add_object(list, NULL);
	struct device_text name = device_name(path->disk);
	struct device_text controller = device_controller(path->disk);

	json_add_text(out, "device", path->disk ? name.text : NULL);
	json_add_text(out, "state", path_state_name(path->state));
	json_add_text(out, "controller", controller.text[0] ? controller.text : NULL);
}

static void add_heir(struct json_object *parent, const struct heir *heir)
{
	autofree char *devices = heir_devices(heir);
	struct json_object *out;

	if (!heir->nr_paths) {
		json_add_text(parent, "replacement", NULL);
		return;
	}
	out = json_add_object(parent, "replacement");
	json_add_text(out, "device", devices);
	json_add_text(out, "state", heir->failed ? "failed" : "copying");
	json_add_optional(out, "copied_bytes", heir->failed ? -1 : (int64_t)(heir->copied * MESHR_SECTOR));
	json_add_nameplate(out, heir_nameplate(heir));
}

static void add_member(struct json_object *list, const struct array *array, unsigned int index)
{
	const struct member *member = &array->members[index];
	struct json_object *out = json_add_object(list, NULL), *inner;

	json_add_number(out, "index", index);
	inner = json_add_list(out, "position");
	for (unsigned int axis = 0; axis < array->geo.shape.axes; axis++)
		json_add_number(inner, NULL, array->geo.coord[index][axis]);
	json_add_text(out, "state", health_name(member->health));
	inner = json_add_list(out, "paths");
	for (unsigned int p = 0; p < member->nr_paths; p++)
		add_path(inner, &member->paths[p]);
	json_add_optional(out, "recovered_bytes", member->health == HEALTH_CATCHING_UP ?
			  (int64_t)(member->recovered * MESHR_SECTOR) : -1);
	add_heir(out, &member->heir);
	json_add_number(out, "read_errors", member->read_errors);
	json_add_number(out, "write_errors", member->write_errors);
	json_add_number(out, "corruptions", member->corruptions);
	json_add_flag(out, "gone", member->gone);
	json_add_flag(out, "slow", member->pace.slow);
	json_add_optional(out, "slow_request_us", member->pace.slow ? member->pace.ms * 1000 : -1);
	json_add_optional(out, "peer_request_us", member->pace.slow ? member->pace.peers_ms * 1000 : -1);
	json_add_nameplate(out, member->plate);
}

static void add_spares(struct json_object *parent, const struct spares *spares)
{
	static const char *const states[] = { "ready", "hung", "unreadable", "gone" };
	struct json_object *ready = json_add_list(parent, "spares");
	struct json_object *failed = json_add_list(parent, "failed_spares");
	struct json_object *all = json_add_list(parent, "spare_disks");
	const struct spare *spare;

	for_each_spare(spare, spares) {
		struct json_object *out = json_add_object(all, NULL);

		json_add_text(spare->state == SPARE_READY ? ready : failed, NULL, spare->device);
		json_add_text(out, "device", spare->device);
		json_add_text(out, "state", states[spare->state]);
		json_add_nameplate(out, spare->plate);
	}
}

static void add_retired(struct json_object *parent, const struct report *report)
{
	struct json_object *list = json_add_list(parent, "disks_to_pull");

	for (const struct retired *disk = report->retired; disk < report->retired + report->nr_retired; disk++) {
		struct json_object *out = json_add_object(list, NULL);

		json_add_known(out, "device", disk->dev ? device_name(disk->dev).text : "");
		json_add_number(out, "member", disk->index);
		json_add_nameplate(out, disk->plate);
	}
}

static void add_controllers(struct json_object *parent, const struct report *report)
{
	struct json_object *list = json_add_list(parent, "controllers");

	for (int i = 0; i < report->nr_controllers; i++) {
		struct json_object *out = json_add_object(list, NULL);

		json_add_text(out, "name", report->controllers[i].name);
		add_set(out, "members", &report->controllers[i].members);
		json_add_flag(out, "survivable", report->controllers[i].survivable);
	}
}

static void add_shared_disks(struct json_object *parent, const struct report *report)
{
	struct json_object *list = json_add_list(parent, "shared_disks");

	for (int i = 0; i < report->nr_shared; i++) {
		struct json_object *out = json_add_object(list, NULL);

		json_add_text(out, "device", device_name(report->shared[i].dev).text);
		add_set(out, "members", &report->shared[i].members);
		json_add_flag(out, "survivable", report->shared[i].survivable);
	}
}

static void add_lost(struct json_object *parent, const struct report *report)
{
	struct json_object *list = json_add_list(parent, "lost_ranges");

	for (int i = 0; i < report->nr_lost; i++) {
		struct json_object *out = json_add_object(list, NULL);

		json_add_number(out, "sector", report->lost[i].sector);
		json_add_number(out, "sectors", report->lost[i].sectors);
	}
	json_add_flag(parent, "lost_ranges_truncated", report->more_lost);
}

static void add_scrub(struct json_object *parent, const struct report *report)
{
	struct json_object *list;

	json_add_text(parent, "scrub", report->array->scrub);
	json_add_number(parent, "mismatched_sectors", report->array->mismatches);
	json_add_number(parent, "unresolved_sectors", report->array->unresolved);
	json_add_optional(parent, "unrepaired_sectors",
			  report->array->knows_host ? (int64_t)report->array->unrepaired : -1);
	json_add_optional(parent, "scrub_ended", report->array->scrub_ended ?: (int64_t)-1);
	list = json_add_list(parent, "suspects");
	for (int i = 0; i < report->nr_suspects; i++) {
		struct json_object *out = json_add_object(list, NULL);

		json_add_optional(out, "member", report->suspects[i].member);
		json_add_number(out, "member_sector", report->suspects[i].member_sector);
		json_add_number(out, "sectors", report->suspects[i].sectors);
		json_add_optional(out, "volume_sector", report->suspects[i].volume_sector);
	}
	json_add_flag(parent, "suspects_truncated", report->more_suspects);
}

static void add_facts(struct json_object *out, const struct array *array)
{
	json_add_text(out, "name", array->map.name);
	json_add_text(out, "uuid", array->uuid);
	json_add_text(out, "device", device_name(array->map.dev).text);
	json_add_text(out, "state", array_state_name(array_state(array)));
	json_add_flag(out, "started", true);
	json_add_known(out, "host", array->host);
	json_add_known(out, "host_name", array->host_name);
	json_add_optional(out, "heartbeat_seconds", array->heartbeat ?: (int64_t)-1);
	json_add_number(out, "size_bytes", array->sectors * MESHR_SECTOR);
	json_add_number(out, "coming_bytes", array_coming_sectors(array) * MESHR_SECTOR);
	json_add_number(out, "used_bytes", array->used * MESHR_SECTOR);
	json_add_flag(out, "used_map", array->grain_stripes);
	json_add_flag(out, "discard_passdown", array->passdown);
	json_add_text(out, "shape", array->shape);
	json_add_known(out, "reshape_from", shape_text(&array->reshape_from).text);
	json_add_text(out, "layout", meshr_layout_name(array->geo.layout));
	json_add_number(out, "chunk_bytes", array->geo.chunk * MESHR_SECTOR);
	json_add_number(out, "data_offset_bytes", array->data_offset * MESHR_SECTOR);
	json_add_text(out, "consistency", array->consistency);
	json_add_flag(out, "verify", array->verify);
	json_add_flag(out, "checking_complete", array->checks_all);
	json_add_flag(out, "parity_checked", array->parity_checked);
	json_add_optional(out, "race_reads_ms", array->table.race_ms ?: (int64_t)-1);
	json_add_number(out, "min_recovery_bytes_per_second", array->table.min_rate * 1024ULL);
	json_add_number(out, "max_recovery_bytes_per_second", array->table.max_rate * 1024ULL);
	json_add_number(out, "generation", array->generation);
	json_add_flag(out, "readonly", array->map.readonly);
	json_add_flag(out, "suspended", array->map.suspended);
	json_add_flag(out, "fault_layer", array->fault_layer);
	json_add_text(out, "action", array->action);
	json_add_number(out, "done_bytes", array->done * MESHR_SECTOR);
	json_add_number(out, "total_bytes", array->total * MESHR_SECTOR);
	json_add_number(out, "work_done_bytes", array->work_done * MESHR_SECTOR);
	json_add_number(out, "work_bytes", array->work * MESHR_SECTOR);
	json_add_number(out, "bytes_per_second", array->speed * MESHR_SECTOR);
	json_add_optional(out, "seconds_left", array_seconds_left(array));
	json_add_number(out, "tolerance", array->tolerance);
}

static void add_report(struct json_object *arrays, const struct report *report)
{
	struct json_object *out = json_add_object(arrays, NULL), *list;

	add_facts(out, report->array);
	add_set(out, "critical", &report->critical);
	add_set(out, "released", &report->array->released);
	list = json_add_list(out, "members");
	for (unsigned int i = 0; i < report->array->nr_members; i++)
		add_member(list, report->array, i);
	add_spares(out, &report->spares);
	add_retired(out, report);
	list = json_add_list(out, "hung_devices");
	for (int i = 0; i < report->nr_hung; i++)
		json_add_text(list, NULL, device_name(report->hung[i].dev).text);
	add_controllers(out, report);
	add_shared_disks(out, report);
	add_lost(out, report);
	add_scrub(out, report);
}

/* It has every list, so that a program that walks through those need not tell it apart. */
static void add_unstarted(struct json_object *arrays, const struct unstarted *array)
{
	static const char *const lists[] = {
		"critical", "members", "spares", "failed_spares", "spare_disks", "disks_to_pull",
		"hung_devices", "controllers", "shared_disks", "lost_ranges", "suspects", "released",
	};
	struct json_object *out = json_add_object(arrays, NULL);

	json_add_text(out, "name", array->name);
	json_add_text(out, "uuid", array->uuid);
	json_add_text(out, "device", NULL);
	json_add_text(out, "state", array_state_name(ARRAY_FAILED));
	json_add_flag(out, "started", false);
	json_add_text(out, "cause", array->cause);
	json_add_number(out, "tolerance", 0);
	for (unsigned int i = 0; i < ARRAY_SIZE(lists); i++)
		json_add_list(out, lists[i]);
}

void report_print_json(const struct overview *overview)
{
	struct json_object *root = json_root(), *arrays = json_add_list(root, "arrays");

	for (int i = 0; i < overview->nr_reports; i++)
		add_report(arrays, overview->reports[i]);
	for (int i = 0; i < overview->nr_unstarted; i++)
		add_unstarted(arrays, &overview->unstarted[i]);
	json_finish(root);
}
