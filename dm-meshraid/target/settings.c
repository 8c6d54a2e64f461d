// SPDX-License-Identifier: GPL-2.0-only
/*
 * A table that gives consistency, discard_passdown or verify stores it. The rates and
 * race_reads hold for their table alone, until a message stores them.
 */
#include "target/settings.h"

void meshr_settings_complete(struct meshr_array *array, const struct meshr_settings *stored)
{
	struct meshr_table *table = &array->table;

	if (!table->has_min_rate)
		table->min_rate = stored->min_rate;
	if (!table->has_max_rate)
		table->max_rate = stored->max_rate;
	if (!table->has_race)
		table->race_ms = stored->race_ms;
}

/* A repair may have been chosen only because it had one right answer. That ends here. */
static void switch_verify(struct meshr_array *array, struct meshr_settings *settings)
{
	struct meshr_tally *tally = &array->notebook->findings.tally;

	meshr_notebook_open(array->notebook);
	tally->unverified = true;
	if (settings->parity_checked && tally->kind == MESHR_SCRUB_REPAIR)
		tally->kind = MESHR_SCRUB_NONE;
	meshr_notebook_close(array->notebook, true);
	settings->verify = array->spec.verify;
	settings->parity_checked = false;
}

bool meshr_settings_apply(struct meshr_array *array)
{
	struct meshr_super *super = meshr_super(array->superblock);
	struct meshr_settings *settings = meshr_settings(array);
	const struct meshr_table *table = &array->table;
	bool changed = false;

	if (table->policy && table->policy != super->policy) {
		super->policy = table->policy;
		changed = true;
	}
	if (table->passdown && (table->passdown == MESHR_OFF) != super->keep_discards) {
		super->keep_discards = table->passdown == MESHR_OFF;
		changed = true;
	}
	if (array->spec.verify != settings->verify) {
		switch_verify(array, settings);
		changed = true;
	}
	if (table->upgrade && !super->labelled) {
		super->labelled = true;
		changed = true;
	}
	return changed;
}

bool meshr_settings_store(struct meshr_array *array, const char *name)
{
	struct meshr_settings *settings = meshr_settings(array);

	if (!strcmp(name, "min_recovery_rate"))
		WRITE_ONCE(settings->min_rate, READ_ONCE(array->table.min_rate));
	else if (!strcmp(name, "max_recovery_rate"))
		WRITE_ONCE(settings->max_rate, READ_ONCE(array->table.max_rate));
	else if (!strcmp(name, "race_reads"))
		WRITE_ONCE(settings->race_ms, array->table.race_ms);
	else
		return false;
	return true;
}
