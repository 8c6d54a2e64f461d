// SPDX-License-Identifier: GPL-2.0-only
#include <ctype.h>
#include <fcntl.h>
#include <inttypes.h>
#include <linux/fs.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "../kmsg.h"
#include "array.h"
#include "dm.h"

#define PATIENCE_SECONDS	120
#define POLL_MICROSECONDS	4000

struct array array;
static uint64_t force_offered;

void damage(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	printf("DAMAGE: ");
	vprintf(format, arguments);
	putchar('\n');
	va_end(arguments);
	exit(EXIT_WRONG);
}

static void print_options(FILE *table, uint64_t force)
{
	fprintf(table, "%d", 4 + array.nosync + 2 * (!!force + __builtin_popcountll(array.rebuild)));
	fprintf(table, " consistency %s max_recovery_rate %" PRIu64,
		array.bitmap ? "bitmap" : "journal", array.rate);
	if (array.nosync)
		fprintf(table, " nosync");
	if (force)
		fprintf(table, " force %" PRIu64, force);
	for (uint64_t set = array.rebuild; set; set &= set - 1)
		fprintf(table, " rebuild %d", __builtin_ctzll(set));
}

static void read_refusal(int log)
{
	const char *line, *word;

	while ((line = kmsg_next(log))) {
		printf("refused: %s\n", line);
		for (word = line; (word = strstr(word, "force ")); word++)
			if (isdigit((unsigned char)word[strlen("force ")]))
				force_offered = strtoull(word + strlen("force "), NULL, 10);
	}
}

static bool load_table(bool read_only, uint64_t force)
{
	char text[2048];
	FILE *table = fmemopen(text, sizeof(text), "w");
	int log = kmsg_open(SEEK_END);
	bool loaded;

	fprintf(table, "%s %s %" PRIu64 " ", array.layout, array.shape, array.chunk);
	print_options(table, force);
	for (unsigned int i = 0; i < array.mesh.members; i++)
		fprintf(table, array.away & ONE(i) ? " -" : " /dev/mapper/td%u", i);
	fclose(table);

	printf("load%s: %s\n", read_only ? " read-only" : "", text);
	force_offered = 0;
	loaded = dm_load(array.sectors, text, read_only);
	if (!loaded)
		read_refusal(log);
	close(log);
	return loaded;
}

bool array_start(bool read_only, uint64_t force)
{
	char path[32];
	int block;

	sprintf(path, "/dev/dm-%u", dm_create());
	if (!load_table(read_only, force)) {
		dm_remove();
		return false;
	}
	dm_resume();
	array.file = open(path, (read_only ? O_RDONLY : O_RDWR) | O_DIRECT | O_CLOEXEC);
	if (array.file < 0 || ioctl(array.file, BLKSSZGET, &block))
		err(EXIT_IO, "%s", path);
	array.block = block / SECTOR;
	array_read_status();
	return true;
}

bool array_reload(void)
{
	if (!load_table(false, 0))
		return false;
	dm_resume();
	array_read_status();
	return true;
}

void array_stop(void)
{
	puts("stop");
	close(array.file);
	dm_remove();
}

uint64_t array_force_offered(void)
{
	return force_offered;
}

bool array_message(const char *format, ...)
{
	va_list arguments;
	char text[64];
	bool taken;

	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);
	taken = dm_message(text);
	printf("message %s%s\n", text, taken ? "" : ": refused");
	return taken;
}

const struct array_status *array_read_status(void)
{
	static char last_summary[MAX_MEMBERS + sizeof(array.status.action) + 2];
	char health[MAX_MEMBERS + 1], summary[sizeof(last_summary)];
	struct array_status *status = &array.status;
	const char *line = dm_status(), *lost = strstr(line, " lost=");

	if (!lost || sscanf(line, "%*s %*u %48s %" SCNu64 "/%" SCNu64 " %15s %" SCNu64 " %" SCNu64,
			    health, &status->done, &status->total, status->action,
			    &status->mismatches, &status->data_offset) != 6)
		damage("a malformed status: %s", line);
	status->lost = strtoull(lost + strlen(" lost="), NULL, 10);
	status->bitmap = strstr(line, "consistency=bitmap");
	status->in_sync = status->catching_up = 0;
	for (unsigned int i = 0; health[i]; i++) {
		status->in_sync |= (uint64_t)(health[i] == 'A') << i;
		status->catching_up |= (uint64_t)(health[i] == 'a') << i;
	}
	sprintf(summary, "%s %s", health, status->action);
	if (strcmp(summary, last_summary))
		printf("status: %s\n", line);
	memcpy(last_summary, summary, sizeof(summary));
	return status;
}

bool array_action_is(const char *action)
{
	return !strcmp(array.status.action, action);
}

void array_wait(bool (*condition)(void), const char *what)
{
	double deadline = seconds_now() + PATIENCE_SECONDS;

	for (array_read_status(); !condition(); array_read_status()) {
		if (array_action_is("failed") || seconds_now() > deadline)
			damage("waited in vain for %s: %s", what, dm_status());
		usleep(POLL_MICROSECONDS);
	}
}

void array_visit_lost(void (*visit)(uint64_t sector, uint64_t sectors))
{
	char *reply = dm_message("lost"), *line;
	uint64_t sector, sectors;

	if (!reply)
		damage("the lost message is refused");
	while ((line = strsep(&reply, "\n")) && *line) {
		if (sscanf(line, "%" SCNu64 " %" SCNu64, &sector, &sectors) != 2 ||
		    sector + sectors > array.sectors)
			damage("a malformed lost range: %s", line);
		visit(sector, sectors);
	}
}
