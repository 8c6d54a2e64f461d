// SPDX-License-Identifier: GPL-2.0-only
#include <stdio.h>
#include <sys/param.h>
#include <unistd.h>

#include "lib/output/forecast.h"
#include "lib/system/message.h"
#include "lib/system/text.h"

/* Of a rotating disk, in bytes a second. Nothing tells the real one beforehand. */
#define USUAL_RATE (150 * MIB)

void forecast_duration(const struct array *array, unsigned int passes)
{
	const uint64_t bytes = array->used / array->geo.data_members * MESHR_SECTOR;
	const uint64_t limit = array->table.max_rate * KIB;
	const uint64_t best = MIN(USUAL_RATE / passes, limit ?: USUAL_RATE);
	const uint64_t worst = MIN(array->table.min_rate * KIB, best);
	autofree char *busy = xstrdup("");

	if (worst && bytes / worst > bytes / best + 1)
		append(&busy, ", and up to %s while the volume is busy", duration_text(bytes / worst).text);
	say("%s of each member is used. At %s/s that takes about %s%s.", size_text(bytes).text,
	    size_text(best).text, duration_text(bytes / best + 1).text, busy);
}

void forecast_same_format(const struct array *array)
{
	say("The format does not change, so release 1.0.0 %s open %s.",
	    array->grain_stripes ? "still cannot" : "can still", array->map.name);
}

void forecast_upgrade(const struct array *array)
{
	say("There is no way back: once %s has a used map, release 1.0.0 cannot open it.",
	    array->map.name);
	say("Update the initramfs and any rescue system first.");
}

int ask_consent(const char *verb, const char *name, bool yes)
{
	char answer[16] = "";

	if (yes || !isatty(STDIN_FILENO))
		return fflush(stdout);
	printf("%s %s? [y/N] ", verb, name);
	fflush(stdout);
	if (fgets(answer, sizeof(answer), stdin) && strchr("yY", *answer))
		return 0;
	return fail("%s is unchanged", name);
}
