// SPDX-License-Identifier: GPL-2.0-only
/* A message waits for a member only briefly, since a suspend in turn waits for it. */
#include <linux/delay.h>

#include "base/log.h"
#include "core/locate.h"
#include "target/message.h"
#include "target/settings.h"

#define RECORD_WAIT	HZ
#define START_WAIT	(5 * HZ)
#define MOST_RANGES	4096
#define REPLIED		1

struct message {
	struct meshr_array *array;
	const char *name;
	const char *argument;		/* the first, or NULL */
	char **arguments;
	unsigned int count;
	char *result;
	unsigned int maxlen, used;
	unsigned int lines;
};

#define reply(message, ...) \
	((message)->used += scnprintf((message)->result + (message)->used, \
				      (message)->maxlen - (message)->used, __VA_ARGS__))

static int fail_member(struct message *message)
{
	struct meshr_array *array = message->array;
	struct meshr_set member = {};
	u64 index;

	if (!meshr_parse_number(message->argument, array->spec.geo.members - 1, &index))
		return meshr_refuse(array, EINVAL, "fail needs the index of a member, 0 to %u",
				    array->spec.geo.members - 1);
	if (READ_ONCE(array->members->member[index].faulty))
		return 0;

	meshr_set_add(&member, index);
	if (!meshr_health_eject(array->health, &member, "by request"))
		return meshr_refuse(array, EINVAL, "member %llu (%s) is not failed: that would be fatal; restore redundancy first",
				    index, array->members->member[index].label);
	meshr_gate_await_timeout(array->gate, meshr_gate_request(array->gate), RECORD_WAIT);
	return 0;
}

static int cancel_heir(struct message *message)
{
	struct meshr_array *array = message->array;
	struct meshr_member *heir = NULL;
	u64 index;

	if (meshr_parse_number(message->argument, array->spec.geo.members - 1, &index))
		heir = array->members->member[index].heir;
	if (!heir || heir->released)
		return meshr_refuse(array, EINVAL, "cancel needs the index of a member that is being replaced");
	meshr_member_fail(heir, "by request");
	meshr_gate_await_timeout(array->gate, meshr_gate_request(array->gate), RECORD_WAIT);
	return 0;
}

bool meshr_message_await_start(struct meshr_array *array, unsigned int argc, char **argv)
{
	const unsigned long deadline = jiffies + START_WAIT;
	struct meshr_member *member = NULL;
	u64 index;

	if (argc == 2 && !strcasecmp(argv[0], "fail") &&
	    meshr_parse_number(argv[1], array->spec.geo.members - 1, &index))
		member = &array->members->member[index];

	if (member)
		atomic_inc(&member->unwanted);
	while (READ_ONCE(array->phase) == MESHR_STARTING && time_before(jiffies, deadline))
		msleep(20);
	if (!member)
		return false;
	atomic_dec(&member->unwanted);
	return READ_ONCE(array->phase) == MESHR_STARTING && READ_ONCE(member->faulty);
}

static int scrub(struct message *message, enum meshr_scrub_kind kind)
{
	const char *obstacle = meshr_background_scrub(message->array->background, kind);

	return obstacle ?
	       meshr_refuse(message->array, EBUSY, "cannot %s: %s", message->name, obstacle) : 0;
}

static int start_check(struct message *message)
{
	return scrub(message, MESHR_SCRUB_CHECK);
}

static int start_repair(struct message *message)
{
	if (message->argument && strcmp(message->argument, "parity"))
		return meshr_refuse(message->array, EINVAL, "expected repair or repair parity");
	return scrub(message, message->argument ? MESHR_SCRUB_REPAIR_PARITY : MESHR_SCRUB_REPAIR);
}

static int idle(struct message *message)
{
	meshr_background_idle(message->array->background);
	return 0;
}

static int frozen(struct message *message)
{
	meshr_background_freeze(message->array->background);
	return 0;
}

static int set_rate(struct message *message, u32 *rate)
{
	u64 number;

	if (!meshr_parse_number(message->argument, MESHR_MAX_RATE, &number))
		return meshr_refuse(message->array, EINVAL, "%s needs a number of KiB/s",
				    message->name);
	WRITE_ONCE(*rate, number);
	meshr_background_kick(message->array->background);
	return 0;
}

static int min_rate(struct message *message)
{
	return set_rate(message, &message->array->table.min_rate);
}

static int max_rate(struct message *message)
{
	return set_rate(message, &message->array->table.max_rate);
}

static int check_can_store(struct message *message)
{
	struct meshr_array *array = message->array;

	if (array->spec.writable && !meshr_gate_failed(array->gate))
		return 0;
	return meshr_refuse(array, EROFS, "cannot %s: %s", message->name,
			    array->spec.writable ? "the array has failed" : "the table is read-only");
}

static int await_commit(struct message *message)
{
	struct meshr_gate *gate = message->array->gate;

	meshr_gate_await_timeout(gate, meshr_gate_request(gate), RECORD_WAIT);
	return check_can_store(message);
}

static int keep_option(struct message *message)
{
	const int r = check_can_store(message);

	if (!r && !meshr_settings_store(message->array, message->argument))
		return meshr_refuse(message->array, EINVAL, "store needs min_recovery_rate, max_recovery_rate or race_reads");
	return r ?: await_commit(message);
}

/* Keeps what fits of @word. Returns whether that is new. */
static bool put_word(char *place, size_t room, const char *word)
{
	const size_t length = min(strlen(word), room - 1);

	if (strlen(place) == length && !memcmp(place, word, length))
		return false;
	memset(place, 0, room);
	memcpy(place, word, length);
	return true;
}

static int store_name(struct message *message)
{
	struct meshr_notebook *notebook = message->array->notebook;
	bool changed;
	int r;

	meshr_notebook_open(notebook);
	reply(message, "%s\n", notebook->name);
	meshr_notebook_close(notebook, false);
	if (!message->argument)
		return REPLIED;

	if (!meshr_is_word(message->argument, MESHR_NAME_BYTES) || strchr(message->argument, '/'))
		return meshr_refuse(message->array, EINVAL, "a name has up to 127 ASCII characters, and no slash or space");
	r = check_can_store(message);
	if (r)
		return r;
	meshr_notebook_open(notebook);
	changed = put_word(notebook->name, MESHR_NAME_BYTES, message->argument);
	meshr_notebook_close(notebook, changed);
	return changed ? await_commit(message) : 0;
}

static int store_tags(struct message *message)
{
	const unsigned int members = message->array->spec.geo.members;
	struct meshr_notebook *notebook = message->array->notebook;
	char **const end = message->arguments + message->count;
	const int r = check_can_store(message);
	bool changed = false;
	u64 index;

	if (r)
		return r;
	for (char **pair = message->arguments; pair < end; pair += 2)
		if (pair + 1 == end || !meshr_parse_number(pair[0], members - 1, &index) ||
		    !meshr_is_word(pair[1], MESHR_TAG_BYTES))
			return meshr_refuse(message->array, EINVAL, "tag needs pairs of an index, 0 to %u, and a word of up to 159 ASCII characters",
					    members - 1);

	meshr_notebook_open(notebook);
	for (char **pair = message->arguments; pair < end; pair += 2) {
		meshr_parse_number(pair[0], members - 1, &index);
		changed |= put_word(notebook->tag[index], meshr_tag_room(members),
				    strcmp(pair[1], "-") ? pair[1] : "");
	}
	meshr_notebook_close(notebook, changed);
	return changed && meshr_notebook_dirty(notebook) ? await_commit(message) : 0;
}

static int list_tags(struct message *message)
{
	struct meshr_notebook *notebook = message->array->notebook;

	meshr_notebook_open(notebook);
	for (unsigned int i = 0; i < message->array->spec.geo.members; i++)
		if (*notebook->tag[i])
			reply(message, "%u %s\n", i, notebook->tag[i]);
	meshr_notebook_close(notebook, false);
	return REPLIED;
}

static void reply_finding(struct message *message, struct meshr_finding finding)
{
	struct meshr_array *array = message->array;
	u64 sector;

	if (finding.member == MESHR_AMBIGUOUS)
		reply(message, "?");
	else
		reply(message, "%d", finding.member);
	reply(message, " %llu %u ", array->spec.fixed.data_offset + finding.offset,
	      finding.sectors);
	if (finding.member != MESHR_AMBIGUOUS &&
	    meshr_volume_sector(&array->spec.geo, finding.member, finding.offset, &sector))
		reply(message, "%llu\n", sector);
	else
		reply(message, "-\n");
}

static int suspects(struct message *message)
{
	struct meshr_notebook *notebook = message->array->notebook;

	meshr_notebook_open(notebook);
	for (unsigned int i = 0; i < notebook->findings.count; i++)
		reply_finding(message, notebook->findings.finding[i]);
	if (notebook->findings.overflow)
		reply(message, "more\n");
	meshr_notebook_close(notebook, false);
	return REPLIED;
}

static bool reply_range(void *context, u64 sector, u64 sectors)
{
	struct message *message = context;
	const u64 end = message->array->ti->len;

	if (sector >= end)
		return false;
	if (message->lines++ == MOST_RANGES) {
		reply(message, "more\n");
		return false;
	}
	reply(message, "%llu %llu\n", sector, min(sectors, end - sector));
	cond_resched();
	return true;
}

static int lost(struct message *message)
{
	struct meshr_array *array = message->array;
	struct meshr_decoder *decoder = meshr_decoder_create(&array->spec.geo);
	struct meshr_lost *marks = meshr_alloc(sizeof(*marks));
	struct meshr_set out;
	int r = -ENOMEM;

	if (decoder && marks) {
		meshr_marks_copy(array->marks, marks);
		meshr_members_out(array->members, &out);
		r = meshr_lost_walk(marks, decoder, &out, reply_range, message);
	}
	meshr_free(marks);
	meshr_free(decoder);
	return r ?: REPLIED;
}

static const struct {
	const char *name;
	unsigned int least, most;	/* arguments */
	int (*run)(struct message *message);
} messages[] = {
	{ "fail", 1, 1, fail_member },
	{ "cancel", 1, 1, cancel_heir },
	{ "check", 0, 0, start_check },
	{ "repair", 0, 1, start_repair },
	{ "idle", 0, 0, idle },
	{ "frozen", 0, 0, frozen },
	{ "min_recovery_rate", 1, 1, min_rate },
	{ "max_recovery_rate", 1, 1, max_rate },
	{ "store", 1, 1, keep_option },
	{ "name", 0, 1, store_name },
	{ "tag", 0, ~0U, store_tags },
	{ "tags", 0, 0, list_tags },
	{ "suspects", 0, 0, suspects },
	{ "lost", 0, 0, lost },
};

int meshr_message(struct meshr_array *array, unsigned int argc, char **argv, char *result,
		  unsigned int maxlen)
{
	struct message message = {
		array, argv[0], argc > 1 ? argv[1] : NULL, argv + 1, argc - 1, result, maxlen
	};

	for (unsigned int i = 0; i < ARRAY_SIZE(messages); i++) {
		if (strcasecmp(argv[0], messages[i].name))
			continue;
		if (argc - 1 < messages[i].least || argc - 1 > messages[i].most)
			return meshr_refuse(array, EINVAL, "message %s takes %s", messages[i].name,
					    messages[i].most ? "one argument" : "no argument");
		if (maxlen)
			*result = '\0';
		return messages[i].run(&message);
	}
	return meshr_refuse(array, EINVAL, "unknown message '%.40s'; expected fail, cancel, check, repair, idle, frozen, min_recovery_rate, max_recovery_rate, store, name, tag, tags, suspects or lost",
			    argv[0]);
}
