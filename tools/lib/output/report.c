// SPDX-License-Identifier: GPL-2.0-only
#include <inttypes.h>

#include "lib/array/hang.h"
#include "lib/array/knock.h"
#include "lib/array/observe.h"
#include "lib/array/pace.h"
#include "lib/array/tags.h"
#include "lib/output/report.h"
#include "lib/system/text.h"

static void take_lost(struct report *report, const char *line)
{
	struct lost_range range;

	if (sscanf(line, "%" SCNu64 " %" SCNu64, &range.sector, &range.sectors) != 2)
		return;
	report->lost = grow(report->lost, report->nr_lost, sizeof(range));
	report->lost[report->nr_lost++] = range;
}

static void take_suspect(struct report *report, const char *line)
{
	char member[24], volume[24];
	struct suspect suspect;
	uint64_t number;

	if (sscanf(line, "%23s %" SCNu64 " %" SCNu64 " %23s", member, &suspect.member_sector,
		   &suspect.sectors, volume) != 4)
		return;
	suspect.member = parse_number(member, &number) && number < report->array->nr_members ?
			 (int)number : -1;
	suspect.volume_sector = parse_number(volume, &number) ? (int64_t)number : -1;
	report->suspects = grow(report->suspects, report->nr_suspects, sizeof(suspect));
	report->suspects[report->nr_suspects++] = suspect;
}

/* Returns whether there is more than was taken. */
static bool ask(struct report *report, const char *message,
		void (*take)(struct report *report, const char *line))
{
	autofree char *reply = NULL;
	char *rest, *line;

	if (report->array->map.suspended ||
	    mapper_message(report->array->map.name, &reply, "%s", message))
		return true;
	for (rest = reply; (line = strtok_r(NULL, "\n", &rest));) {
		if (!strcmp(line, "more"))
			return true;
		take(report, line);
	}
	return false;
}

static void note_if_hung(struct report *report, dev_t dev, struct hung_device device)
{
	if (!dev || !is_hung(dev))
		return;
	report->hung = grow(report->hung, report->nr_hung, sizeof(device));
	report->hung[report->nr_hung++] = device;
}

static void find_hung(struct report *report)
{
	const struct array *array = report->array;
	const struct spare *spare;

	array_knock_stalled(array);
	for (unsigned int i = 0; i < 2 * array->nr_members; i++) {
		const struct path *path = &array->members[i / 2].paths[i % 2];
		const struct path *heir = &array->members[i / 2].heir.paths[i % 2];

		note_if_hung(report, heir->dev, (struct hung_device) { heir->disk, i / 2, true });
		note_if_hung(report, path->dev, (struct hung_device) { path->disk, i / 2 });
	}
	for_each_spare(spare, &report->spares)
		for (int p = 0; p < 2; p++)
			note_if_hung(report, spare->devs[p], (struct hung_device) { spare->devs[p], -1 });
}

struct report *report_make(struct array *array)
{
	autofree struct meshr_decoder *decoder = NULL;
	struct report *report;
	struct meshr_set unusable;

	if (!array)
		return NULL;
	report = xcalloc(1, sizeof(*report));
	report->array = array_observe(array);
	array_read_nameplates(array);
	array_judge_pace(array);
	report->state = array_state(array);
	array_unusable(array, &unusable);
	array_drop_unneeded(array, &unusable);
	decoder = must_have(meshr_decoder_create(&array->geo));
	if (report->state != ARRAY_FAILED)
		meshr_tolerance(decoder, &unusable, &report->critical);
	report->nr_controllers = wiring_read(&array->geo, array->members, &unusable,
					     &report->controllers);
	report->nr_shared = shared_disks(array, &report->shared);
	report->spares = array_spares(array, SPARES_READ_DUE);
	report->nr_retired = retired_list(array, &report->retired);
	find_hung(report);
	if (array->lost)
		report->more_lost = ask(report, "lost", take_lost);
	if (array->mismatches)
		report->more_suspects = ask(report, "suspects", take_suspect);
	return report;
}

void report_free(struct report **report)
{
	if (!*report)
		return;
	free((*report)->array);
	free((*report)->controllers);
	free((*report)->shared);
	spares_free(&(*report)->spares);
	free((*report)->retired);
	free((*report)->hung);
	free((*report)->lost);
	free((*report)->suspects);
	free(*report);
}

void report_suspected(const struct array *array, struct meshr_set *members)
{
	struct report report = { (struct array *)array };

	ask(&report, "suspects", take_suspect);
	meshr_set_clear(members);
	for (int i = 0; i < report.nr_suspects; i++)
		if (report.suspects[i].member >= 0)
			meshr_set_add(members, report.suspects[i].member);
	free(report.suspects);
}

uint64_t report_lost_sectors(const struct report *report)
{
	uint64_t sectors = 0;

	for (int i = 0; i < report->nr_lost; i++)
		sectors += report->lost[i].sectors;
	return sectors;
}

const char *path_state_name(char state)
{
	switch (state) {
	case 'A':
		return "up";
	case 'U':
		return "unproven";
	case 'X':
		return "another disk";
	case '-':
		return "absent";
	default:
		return "dead";
	}
}
