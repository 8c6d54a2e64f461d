// SPDX-License-Identifier: GPL-2.0-only
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/param.h>
#include <unistd.h>

#include "lib/output/progress.h"
#include "lib/system/text.h"
#include "lib/system/util.h"

#define REDRAW_SECONDS 0.2
#define RATE_MEMORY_SECONDS 5.0
#define WIDEST_BAR 40
#define ERASE_REST "\033[K"

static int terminal_columns(void)
{
	struct winsize size;

	return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) || !size.ws_col ? 80 : size.ws_col;
}

static void draw(struct progress *progress, uint64_t total)
{
	double part = total ? MIN((double)progress->done / total, 1) : 1;
	autofree char *facts = xasprintf("%5.1f%%", 100 * part);
	char bar[WIDEST_BAR + 1] = {};
	int width;

	if (progress->rate >= 1)
		append(&facts, "  %s/s  %s left", size_text(progress->rate).text,
		       duration_text((1 - part) * total / progress->rate).text);
	width = terminal_columns() - (int)strlen(progress->label) - 46;
	width = MAX(MIN(width, WIDEST_BAR), 4);
	memset(bar, '.', width);
	memset(bar, '#', part * width);
	fprintf(stderr, "\r%s [%s] %s" ERASE_REST, progress->label, bar, facts);
	progress->drawn = true;
}

static void update_rate(struct progress *progress, uint64_t done, double elapsed)
{
	double latest = (done - progress->done) / elapsed;
	double weight = progress->rate ? elapsed / (elapsed + RATE_MEMORY_SECONDS) : 1;

	progress->rate += weight * (latest - progress->rate);
}

void progress_show(struct progress *progress, const char *label, uint64_t done, uint64_t total)
{
	double now = monotonic_seconds();

	if (strcmp(label, progress->label) || done < progress->done) {
		snprintf(progress->label, sizeof(progress->label), "%s", label);
		progress->rate = 0;
	} else if (now - progress->when >= REDRAW_SECONDS) {
		update_rate(progress, done, now - progress->when);
	} else {
		return;
	}
	progress->done = done;
	progress->when = now;
	if (isatty(STDERR_FILENO))
		draw(progress, total);
}

void progress_end(struct progress *progress)
{
	if (progress->drawn)
		fputs("\r" ERASE_REST, stderr);
	progress->drawn = false;
}
