// SPDX-License-Identifier: GPL-2.0-only
/*
 * Status in Prometheus's text format, which wants all samples of a metric
 * together. So they are gathered by metric, and printed at the end.
 */
#include <inttypes.h>
#include <sys/param.h>

#include "lib/output/report.h"
#include "lib/system/device.h"
#include "lib/system/text.h"

enum metric {
	INFO, STATE, SIZE, USED, TOLERANCE, VERIFY, CHECKS_ALL, ACTION, DONE, TOTAL, WORK_DONE, WORK,
	TIME_LEFT, MISMATCHED, UNRESOLVED, LOST, SPARES, HUNG, MEMBER_STATE, CRITICAL, READ_ERRORS,
	WRITE_ERRORS, CORRUPTIONS, PATH_UP, CONTROLLER, METRICS
};

static const struct {
	const char *name, *help;
} metrics[METRICS] = {
	[INFO] = { "info", "Facts about the array, in its labels." },
	[STATE] = { "state", "1 for the state that the array is in." },
	[SIZE] = { "size_bytes", "The size of the volume." },
	[USED] = { "used_bytes", "How much of the volume holds data." },
	[TOLERANCE] = { "tolerance", "How many more members may fail in the worst case." },
	[VERIFY] = { "verify", "1 if reads are verified." },
	[CHECKS_ALL] = { "checking_complete", "1 if they are, and every one can be." },
	[ACTION] = { "action", "1 for what the array is doing." },
	[DONE] = { "action_done_bytes", "Progress of the action, on one member." },
	[TOTAL] = { "action_size_bytes", "Where the action ends, on one member." },
	[WORK_DONE] = { "action_work_done_bytes", "Used space that it has passed, on one member." },
	[WORK] = { "action_work_bytes", "Used space that it has to pass, on one member." },
	[TIME_LEFT] = { "action_left_seconds", "How long it will still take; 0 if not known." },
	[MISMATCHED] = { "mismatched_bytes", "What the last scrub found wrong." },
	[UNRESOLVED] = { "unresolved_bytes", "Mismatches that name no single member." },
	[LOST] = { "lost_bytes", "How much of the volume reads as an error." },
	[SPARES] = { "spares", "How many spares the array has." },
	[HUNG] = { "hung_devices", "How many of its paths and spares do not answer." },
	[MEMBER_STATE] = { "member_state", "1 for the state that the member is in." },
	[CRITICAL] = { "member_critical", "1 if the member must not fail next." },
	[READ_ERRORS] = { "member_read_errors_total", "Reads that the member failed." },
	[WRITE_ERRORS] = { "member_write_errors_total", "Writes that the member failed." },
	[CORRUPTIONS] = { "member_corruptions_total", "Times that it held wrong bytes." },
	[PATH_UP] = { "path_up", "1 if the path is in use." },
	[CONTROLLER] = { "controller_survivable", "1 if the array would survive its loss." },
};

struct page {
	char *samples[METRICS];
};

/* @labels, which may be NULL, and one more. The caller frees the result. */
static char *with_label(const char *labels, const char *name, const char *value)
{
	autofree char *valid = text_utf8(value);
	char *text = xasprintf("%s%s%s=\"", labels ?: "", labels ? "," : "", name);

	for (const char *at = valid; *at; at++)
		append(&text, "%s%c", strchr("\\\"\n", *at) ? "\\" : "", *at == '\n' ? 'n' : *at);
	append(&text, "\"");
	return text;
}

static void sample(struct page *page, enum metric metric, const char *labels, uint64_t value)
{
	append(&page->samples[metric], "meshraid_%s{%s} %" PRIu64 "\n", metrics[metric].name, labels,
	       value);
}

/* A sample for each of the NULL-terminated @choices, so that no series comes and goes. */
static void one_of(struct page *page, enum metric metric, const char *labels, const char *label,
		   const char *const *choices, const char *chosen)
{
	for (; *choices; choices++) {
		autofree char *all = with_label(labels, label, *choices);

		sample(page, metric, all, !strcmp(*choices, chosen));
	}
}

static void gather_member(struct page *page, const struct report *report, const char *of_array,
			  unsigned int index)
{
	static const char *const states[] = { "in sync", "catching up", "failed", "absent", NULL };
	const struct member *member = &report->array->members[index];
	autofree char *labels = xasprintf("%s,member=\"%u\"", of_array, index);

	one_of(page, MEMBER_STATE, labels, "state", states, health_name(member->health));
	sample(page, CRITICAL, labels, meshr_set_has(&report->critical, index));
	sample(page, READ_ERRORS, labels, member->read_errors);
	sample(page, WRITE_ERRORS, labels, member->write_errors);
	sample(page, CORRUPTIONS, labels, member->corruptions);
	for (unsigned int p = 0; p < member->nr_paths; p++) {
		const struct path *path = &member->paths[p];
		autofree char *of_path = xasprintf("%s,path=\"%u\"", labels, p);
		autofree char *all = with_label(of_path, "device",
						path->disk ? device_name(path->disk).text : "");

		sample(page, PATH_UP, all, path->state == 'A');
	}
}

static void gather_array(struct page *page, const struct report *report, const char *labels)
{
	static const char *const states[] = { "healthy", "degraded", "failed", NULL };
	static const char *const actions[] = {
		"idle", "frozen", "resync", "recover", "check", "repair", "failed", NULL
	};
	const struct array *array = report->array;
	autofree char *facts = NULL;

	facts = xasprintf(
		"%s,shape=\"%s\",layout=\"%s\",consistency=\"%s\",readonly=\"%d\",fault_layer=\"%d\"",
		labels, array->shape, meshr_layout_name(array->geo.layout), array->consistency,
		array->map.readonly, array->fault_layer);
	sample(page, INFO, facts, 1);
	one_of(page, STATE, labels, "state", states, array_state_name(report->state));
	sample(page, SIZE, labels, array->sectors * MESHR_SECTOR);
	sample(page, USED, labels, array->used * MESHR_SECTOR);
	sample(page, TOLERANCE, labels, array->tolerance);
	sample(page, VERIFY, labels, array->verify);
	sample(page, CHECKS_ALL, labels, array->checks_all);
	one_of(page, ACTION, labels, "action", actions, array->action);
	sample(page, DONE, labels, array->done * MESHR_SECTOR);
	sample(page, TOTAL, labels, array->total * MESHR_SECTOR);
	sample(page, WORK_DONE, labels, array->work_done * MESHR_SECTOR);
	sample(page, WORK, labels, array->work * MESHR_SECTOR);
	sample(page, TIME_LEFT, labels, MAX(array_seconds_left(array), 0));
	sample(page, MISMATCHED, labels, array->mismatches * MESHR_SECTOR);
	sample(page, UNRESOLVED, labels, array->unresolved * MESHR_SECTOR);
	sample(page, LOST, labels, report_lost_sectors(report) * MESHR_SECTOR);
	sample(page, SPARES, labels, report->nr_spares);
	sample(page, HUNG, labels, report->nr_hung);
}

static void gather(struct page *page, const struct report *report)
{
	autofree char *name = with_label(NULL, "array", report->array->map.name);
	autofree char *labels = with_label(name, "uuid", report->array->uuid);

	gather_array(page, report, labels);
	for (unsigned int i = 0; i < report->array->nr_members; i++)
		gather_member(page, report, labels, i);
	for (int i = 0; i < report->nr_controllers; i++) {
		autofree char *all = with_label(labels, "controller", report->controllers[i].name);

		sample(page, CONTROLLER, all, report->controllers[i].survivable);
	}
}

static void print_header(const char *name, const char *help)
{
	printf("# HELP meshraid_%s %s\n# TYPE meshraid_%s %s\n", name, help, name,
	       strstr(name, "_total") ? "counter" : "gauge");
}

void report_print_metrics(struct report *const *reports, int count)
{
	struct page page = {};

	for (int i = 0; i < count; i++)
		gather(&page, reports[i]);
	print_header("arrays", "How many arrays are reported.");
	printf("meshraid_arrays %d\n", count);
	for (int metric = 0; metric < METRICS; metric++) {
		if (!page.samples[metric])
			continue;
		print_header(metrics[metric].name, metrics[metric].help);
		fputs(page.samples[metric], stdout);
		free(page.samples[metric]);
	}
}
