// SPDX-License-Identifier: GPL-2.0-only
/* Parses the table and status lines that Documentation/target.md specifies. */
#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>

#include "core/decode.h"
#include "lib/array/array.h"
#include "lib/system/device.h"
#include "lib/system/layer.h"
#include "lib/system/message.h"
#include "lib/system/text.h"

#define MAPPER_DIRECTORY "/dev/mapper/"
#define FIXED_STATUS_WORDS 7

struct words {
	char *text;
	char **word;
	unsigned int count;
};

#define autowords __cleanup(free_words)

static void free_words(struct words *words)
{
	free(words->text);
	free(words->word);
}

static struct words split(const char *text, const char *separators)
{
	struct words words = { .text = xstrdup(text) };
	char *rest = words.text, *word;

	while ((word = strtok_r(NULL, separators, &rest))) {
		words.word = grow(words.word, words.count, sizeof(word));
		words.word[words.count++] = word;
	}
	return words;
}

/* Returns their number. */
static unsigned int parse_paths(struct array *array, struct path paths[2], const char *word)
{
	autowords struct words names = split(word, ",");
	const unsigned int count = meshr_min(names.count, 2);

	for (unsigned int i = 0; i < count; i++) {
		struct path *path = &paths[i];

		path->dev = device_lookup(names.word[i]);
		path->disk = path->dev ? layer_backing(path->dev) : 0;
		array->fault_layer |= path->disk != path->dev;
	}
	return count;
}

static struct array *parse_table(const struct mapper_line *line)
{
	autowords struct words words = split(line->params, " ");
	char error[MESHR_TABLE_ERROR];
	struct meshr_table table;
	struct array *array;

	if (!meshr_table_parse(&table, words.count, words.word, error))
		return NULL;
	array = xcalloc(1,
			sizeof(*array) + meshr_shape_members(&table.shape) * sizeof(struct member));
	array->table = table;
	array->sectors = line->sectors;
	meshr_geometry_init(&array->geo, &table.shape, table.layout, table.chunk);
	meshr_shape_print(&table.shape, array->shape);
	array->nr_members = array->geo.members;
	for (unsigned int i = 0; i < array->nr_members; i++)
		array->members[i].nr_paths = parse_paths(array, array->members[i].paths,
							 words.word[table.first_member + i]);
	for (unsigned int i = 0; i < table.heirs; i++) {
		struct heir *heir = &array->members[table.heir[i].member].heir;

		heir->nr_paths = parse_paths(array, heir->paths, words.word[table.heir[i].word]);
	}
	return array;
}

static const char *field(const struct words *words, const char *key)
{
	size_t length = strlen(key);

	for (unsigned int i = FIXED_STATUS_WORDS; i < words->count; i++)
		if (!strncmp(words->word[i], key, length) && words->word[i][length] == '=')
			return words->word[i] + length + 1;
	return "";
}

static uint64_t number_field(const struct words *words, const char *key)
{
	return strtoull(field(words, key), NULL, 10);
}

/* Each item of the list is "<index>:<number>...". */
static void parse_counts(struct array *array, const char *list)
{
	autowords struct words items = split(list, ",");

	for (unsigned int i = 0; i < items.count; i++) {
		uint64_t count[3];
		unsigned int index;
		int found = sscanf(items.word[i], "%u:%" SCNu64 ":%" SCNu64 ":%" SCNu64, &index,
				   &count[0], &count[1], &count[2]);

		if (found < 2 || index >= array->nr_members)
			continue;
		if (found == 2) {
			array->members[index].recovered = count[0];
		} else if (found == 4) {
			array->members[index].read_errors = count[0];
			array->members[index].write_errors = count[1];
			array->members[index].corruptions = count[2];
		}
	}
}

static void parse_health(struct array *array, const char *health, const char *paths)
{
	autowords struct words states = split(paths, ",");

	for (unsigned int i = 0; i < array->nr_members; i++) {
		struct member *member = &array->members[i];
		const char *given = i < states.count ? states.word[i] : "";

		member->health = health[i];
		for (unsigned int p = 0; p < member->nr_paths; p++) {
			if (p < strlen(given))
				member->paths[p].state = given[p];
			else if (!member->paths[p].dev)
				member->paths[p].state = '-';
			else
				member->paths[p].state = member_is_vacant(member) ? 'D' : 'A';
		}
	}
}

/* An older module, still loaded after an update, has none of these keys. */
static void parse_space(struct array *array, const struct words *words)
{
	array->knows_used_map = *field(words, "used");
	array->used = array->knows_used_map ? number_field(words, "used") : array->sectors;
	array->grain_stripes = number_field(words, "used_map");
	array->passdown = !strcmp(field(words, "discard_passdown"), "on");
	array->speed = number_field(words, "speed");
	if (sscanf(field(words, "work"), "%" SCNu64 "/%" SCNu64, &array->work_done,
		   &array->work) != 2) {
		array->work_done = array->done;
		array->work = array->total;
	}
}

static void parse_checking(struct array *array, const struct words *words)
{
	array->knows_verify = *field(words, "verify");
	array->verify = !strcmp(field(words, "verify"), "on");
	array->checks_all = !strcmp(field(words, "checking"), "complete");
	array->parity_checked = !strcmp(field(words, "parity"), "checked");
}

static const char *optional_field(const struct words *words, const char *key)
{
	return strcmp(field(words, key), "-") ? field(words, key) : "";
}

static void parse_history(struct array *array, const struct words *words)
{
	array->knows_host = *field(words, "host");
	snprintf(array->host, sizeof(array->host), "%s", optional_field(words, "host"));
	snprintf(array->host_name, sizeof(array->host_name), "%s", optional_field(words, "host_name"));
	array->heartbeat = number_field(words, "heartbeat");
	array->stuck = !strcmp(field(words, "stuck"), "yes");
	array->unflushed = !strcmp(field(words, "unflushed"), "yes");
	array->unrepaired = number_field(words, "unrepaired");
	array->scrub_ended = number_field(words, "scrub_ended");
}

static void parse_changes(struct array *array, const struct words *words)
{
	autowords struct words heirs = split(optional_field(words, "replacing"), ",");
	autowords struct words released = split(optional_field(words, "released"), ",");
	uint64_t index;

	array->knows_growth = *field(words, "length");
	array->length = array->knows_growth ? number_field(words, "length") : array->sectors;
	if (meshr_shape_parse(field(words, "reshape"), &array->reshape_from))
		array->reshape_from.axes = 0;
	for (unsigned int i = 0; i < heirs.count; i++) {
		char *rest;

		index = strtoul(heirs.word[i], &rest, 10);
		if (index < array->nr_members && *rest == ':')
			array->members[index].heir.failed =
				!parse_number(rest + 1, &array->members[index].heir.copied);
	}
	for (unsigned int i = 0; i < released.count; i++)
		if (parse_number(released.word[i], &index) && index < array->nr_members)
			meshr_set_add(&array->released, index);
}

static bool parse_status(struct array *array, const struct mapper_line *line)
{
	autowords struct words words = split(line->params, " ");

	if (words.count < FIXED_STATUS_WORDS || strlen(words.word[2]) != array->nr_members ||
	    sscanf(words.word[3], "%" SCNu64 "/%" SCNu64, &array->done, &array->total) != 2 ||
	    !parse_number(words.word[5], &array->mismatches) ||
	    !parse_number(words.word[6], &array->data_offset))
		return false;
	snprintf(array->action, sizeof(array->action), "%s", words.word[4]);
	snprintf(array->uuid, sizeof(array->uuid), "%s", field(&words, "uuid"));
	snprintf(array->scrub, sizeof(array->scrub), "%s", field(&words, "scrub"));
	snprintf(array->consistency, sizeof(array->consistency), "%s", field(&words, "consistency"));
	array->tolerance = MAX(atoi(field(&words, "tolerance")), 0);
	array->generation = number_field(&words, "generation");
	array->scrubbed = number_field(&words, "scrubbed");
	array->unresolved = number_field(&words, "unresolved");
	array->lost = number_field(&words, "lost");
	parse_space(array, &words);
	parse_checking(array, &words);
	parse_history(array, &words);
	parse_changes(array, &words);
	parse_health(array, words.word[2], field(&words, "paths"));
	parse_counts(array, field(&words, "recovering"));
	parse_counts(array, field(&words, "errors"));
	return true;
}

static int read_own_line(int (*read_lines)(const char *, struct mapper_line **), const char *name,
			 struct mapper_line **line)
{
	int count = read_lines(name, line);

	return count < 0 ? -1 : count == 1 && !strcmp((*line)->type, TARGET_NAME);
}

/* 1 if the device is an array, and then the snapshot, or NULL if its lines are not understood. */
static int try_snapshot(const struct mapper_device *map, struct array **array)
{
	autofree struct mapper_line *table = NULL;
	autofree struct mapper_line *status = NULL;
	int found = read_own_line(mapper_table, map->name, &table);

	if (found > 0)
		found = read_own_line(mapper_status, map->name, &status);
	if (found <= 0)
		return found;
	*array = parse_table(table);
	if (*array && parse_status(*array, status)) {
		(*array)->map = *map;
	} else {
		free(*array);
		*array = NULL;
	}
	return 1;
}

/* 1 and the snapshot, or 0 if the device is no array. Its shape may change between the two lines. */
static int snapshot(const struct mapper_device *map, struct array **array)
{
	for (int tries = 2; tries--;) {
		const int found = try_snapshot(map, array);

		if (found <= 0 || *array)
			return found;
	}
	return fail("%s: the module's answer is not understood; are module and tool of one release?",
		    map->name);
}

int array_list(struct array ***arrays)
{
	autofree struct mapper_device *devices = NULL;
	int nr_devices = mapper_list(&devices), count = 0;

	*arrays = NULL;
	for (int i = 0; i < nr_devices; i++) {
		struct array *array;
		int found = snapshot(&devices[i], &array);

		if (found < 0) {
			array_list_free(*arrays, count);
			*arrays = NULL;
			return -1;
		}
		if (found) {
			*arrays = grow(*arrays, count, sizeof(array));
			(*arrays)[count++] = array;
		}
	}
	return nr_devices < 0 ? -1 : count;
}

void array_list_free(struct array **arrays, int count)
{
	for (int i = 0; i < count; i++)
		free(arrays[i]);
	free(arrays);
}

int array_find_uuid(const char *uuid, struct array **array)
{
	struct array **arrays;
	int count = array_list(&arrays);

	*array = NULL;
	for (int i = 0; i < count && !*array; i++) {
		if (!strcmp(arrays[i]->uuid, uuid)) {
			*array = arrays[i];
			arrays[i] = NULL;
		}
	}
	array_list_free(arrays, count);
	return count < 0 ? -1 : *array != NULL;
}

static void report_unknown(const char *name)
{
	struct suggestion best = { .typed = name };
	struct array **arrays;
	int count = array_list(&arrays);

	for (int i = 0; i < count; i++)
		suggest(&best, arrays[i]->map.name);
	if (best.word)
		fail("no array named '%s' is running; did you mean '%s'?", name, best.word);
	else
		fail("no array named '%s' is running; 'meshraid status' lists those that are", name);
	array_list_free(arrays, count);
}

/* Unless it is told not to, dmsetup gives the kernel "my vol" as "my\x20vol". */
static int find_as_typed(const char *name, struct mapper_device *map)
{
	autofree char *mangled = xstrdup("");

	for (const unsigned char *byte = (const unsigned char *)name; *byte; byte++)
		append(&mangled, isalnum(*byte) || strchr("#+-.:=@_", *byte) ? "%c" : "\\x%02x", *byte);
	return mapper_find(name, map) ?: mapper_find(mangled, map);
}

struct array *array_open(const char *name)
{
	dev_t dev = strchr(name, '/') ? device_lookup(name) : 0;
	struct array *array = NULL;
	struct mapper_device map;
	int found;

	if (!strncmp(name, MAPPER_DIRECTORY, strlen(MAPPER_DIRECTORY)))
		name += strlen(MAPPER_DIRECTORY);
	found = dev ? mapper_find_dev(dev, &map) : find_as_typed(name, &map);
	if (!found)
		report_unknown(name);
	else if (found > 0 && !snapshot(&map, &array))
		fail("%s is a mapped device, but not a meshraid array", name);
	return array;
}

void array_unusable(const struct array *array, struct meshr_set *unusable)
{
	meshr_set_clear(unusable);
	for (unsigned int i = 0; i < array->nr_members; i++)
		if (array->members[i].health != HEALTH_IN_SYNC)
			meshr_set_add(unusable, i);
}

static bool is_added(const struct array *array, unsigned int index)
{
	return meshr_renumber(&array->geo.shape, &array->reshape_from, index) < 0;
}

bool array_awaits_members(const struct array *array, struct meshr_set *awaited)
{
	meshr_set_clear(awaited);
	if (!array->reshape_from.axes || array->done || strcmp(array->action, "reshape"))
		return false;
	for (unsigned int i = 0; i < array->nr_members; i++)
		if (is_added(array, i) && member_is_vacant(&array->members[i]))
			meshr_set_add(awaited, i);
	return !meshr_set_empty(awaited);
}

void array_drop_unneeded(const struct array *array, struct meshr_set *members)
{
	struct meshr_set awaited;

	if (!array_awaits_members(array, &awaited))
		return;
	for (unsigned int i = 0; i < array->nr_members; i++)
		if (is_added(array, i))
			meshr_set_remove(members, i);
}

bool array_survives(const struct array *array, const struct meshr_set *lost,
		    const struct meshr_set *back)
{
	autofree struct meshr_decoder *decoder = must_have(meshr_decoder_create(&array->geo));
	struct meshr_set out = {};

	for (unsigned int i = 0; i < array->nr_members; i++)
		if ((lost && meshr_set_has(lost, i)) ||
		    (array->members[i].health != HEALTH_IN_SYNC && !(back && meshr_set_has(back, i))))
			meshr_set_add(&out, i);
	array_drop_unneeded(array, &out);
	return meshr_solve(decoder, &out);
}

enum array_state array_state(const struct array *array)
{
	struct meshr_set unusable;

	if (array->cut_off || !strcmp(array->action, "failed"))
		return ARRAY_FAILED;
	array_unusable(array, &unusable);
	return meshr_set_empty(&unusable) && !array->lost && !array->unrepaired ? ARRAY_HEALTHY :
										  ARRAY_DEGRADED;
}

const char *array_state_name(enum array_state state)
{
	static const char *const names[] = { "healthy", "degraded", "failed" };

	return names[state];
}

const char *health_name(enum health health)
{
	switch (health) {
	case HEALTH_IN_SYNC:
		return "in sync";
	case HEALTH_CATCHING_UP:
		return "catching up";
	case HEALTH_ABSENT:
		return "absent";
	default:
		return "failed";
	}
}

int array_need_writable(const struct array *array, const char *verb)
{
	const char *name = array->map.name;

	if (array_state(array) == ARRAY_FAILED)
		return fail("cannot %s: %s has failed. Reconnect its disks, then stop and assemble it",
			    verb, name);
	if (array->map.readonly)
		return fail("cannot %s: %s is read-only. Stop it, and assemble it without --readonly",
			    verb, name);
	return 0;
}

const char *array_change(const struct array *array)
{
	for (unsigned int i = 0; i < array->nr_members; i++)
		if (member_has_heir(&array->members[i]))
			return "replacement";
	return array->reshape_from.axes ? "reshape" : NULL;
}

uint64_t array_coming_sectors(const struct array *array)
{
	const struct meshr_layout_info before = { array->reshape_from, .chunk = array->geo.chunk };

	if (!before.shape.axes)
		return array->length - MIN(array->length, array->sectors);
	return meshr_data_sectors(&before, array->length) * array->geo.data_members - array->sectors;
}

bool array_has_work(const struct array *array)
{
	if (array_state(array) == ARRAY_FAILED)
		return false;
	if (array_change(array))
		return true;
	for (unsigned int i = 0; i < array->nr_members; i++)
		if (array->members[i].health == HEALTH_CATCHING_UP)
			return true;
	if (!strcmp(array->action, "frozen"))
		return strcmp(array->scrub, "none") || array->done < array->total;
	return strcmp(array->action, "idle");
}

bool array_is_working(const struct array *array)
{
	return strcmp(array->action, "idle") && strcmp(array->action, "frozen") &&
	       strcmp(array->action, "failed");
}

static bool leads_to(const struct path paths[2], dev_t dev)
{
	return dev && (paths[0].dev == dev || paths[0].disk == dev || paths[1].dev == dev ||
		       paths[1].disk == dev);
}

int array_member_on(const struct array *array, dev_t dev)
{
	for (unsigned int i = 0; i < array->nr_members; i++)
		if (leads_to(array->members[i].paths, dev))
			return i;
	return -1;
}

bool array_slot_has(const struct array *array, unsigned int index, const struct path paths[2])
{
	return array_member_on(array, paths[0].disk ?: paths[1].disk) == index;
}

int array_heir_on(const struct array *array, dev_t dev)
{
	for (unsigned int i = 0; i < array->nr_members; i++)
		if (leads_to(array->members[i].heir.paths, dev))
			return i;
	return -1;
}

int64_t array_seconds_left(const struct array *array)
{
	if (!array_is_working(array) || !array->speed || !array->work)
		return -1;
	return (array->work - array->work_done + array->speed - 1) / array->speed;
}

bool parse_member_index(const char *word, uint64_t *index)
{
	return parse_number(word + (*word == 'D' || *word == 'd'), index);
}

/* The status shows /dev/sdb as sdb. */
static dev_t device_shown_as(const struct array *array, const char *name)
{
	for (unsigned int i = 0; i < 2 * array->nr_members; i++) {
		const dev_t disk = array->members[i / 2].paths[i % 2].disk;

		if (disk && !strcmp(basename(device_name(disk).text), name))
			return disk;
	}
	return 0;
}

int array_find_member(const struct array *array, const char *word)
{
	autofree char *first = xasprintf("%.*s", (int)strcspn(word, ","), word);
	dev_t dev = device_lookup(word) ?: device_lookup(first) ?: device_shown_as(array, first);
	unsigned int last = array->nr_members - 1;
	int member = array_member_on(array, dev);
	uint64_t index;

	if (parse_member_index(word, &index))
		return index <= last ? (int)index :
		       fail("%s has no member %s; they are D0 to D%u", array->map.name, word, last);
	if (!dev)
		return fail("'%s' is neither a block device nor a member: expected 0 to %u, D0 to D%u, or a path",
			    word, last, last);
	if (array_heir_on(array, dev) >= 0)
		return fail("%s is not a member yet, but the new disk for D%d; 'meshraid replace %s --cancel %s' gives it up",
			    word, array_heir_on(array, dev), array->map.name, word);
	return member < 0 ? fail("%s is not a member of %s", word, array->map.name) : member;
}

static char *paths_text(const struct path *paths, unsigned int count)
{
	char *text = NULL;

	for (unsigned int p = 0; p < count; p++)
		append(&text, "%s%s", p ? "," : "", paths[p].disk ? device_name(paths[p].disk).text : "-");
	return text ?: xstrdup("-");
}

char *member_devices(const struct member *member)
{
	return paths_text(member->paths, member->nr_paths);
}

char *heir_devices(const struct heir *heir)
{
	return paths_text(heir->paths, heir->nr_paths);
}

char *members_text(const struct meshr_set *members)
{
	unsigned int left = meshr_set_count(members), index;
	char *text = NULL;

	meshr_set_for_each(index, members) {
		left--;
		append(&text, "D%u%s", index, left > 1 ? ", " : left ? " and " : "");
	}
	return text ?: xstrdup("none");
}
