// SPDX-License-Identifier: GPL-2.0-only
#include <stdio.h>

#include "lib/system/message.h"
#include "lib/system/text.h"

#define WARNING_PREFIX "warning: "

static void __printf(2, 0) print_line(FILE *out, const char *format, va_list list)
{
	autofree char *text = xvasprintf(format, list);
	autofree char *safe = text_escaped(text, "\n");

	fprintf(out, "%s\n", safe);
}

void vreport(const char *prefix, const char *format, va_list list)
{
	autofree char *text = xvasprintf(format, list);
	autofree char *safe = text_escaped(text, "\n");

	fflush(stdout);
	fprintf(stderr, "meshraid: %s%s\n", prefix, safe);
}

static char *failure;

const char *last_failure(void)
{
	return failure ?: "";
}

int fail(const char *format, ...)
{
	va_list list;

	va_start(list, format);
	free(failure);
	failure = xvasprintf(format, list);
	va_end(list);
	va_start(list, format);
	vreport("", format, list);
	va_end(list);
	return -1;
}

void warning(const char *format, ...)
{
	va_list list;

	va_start(list, format);
	vreport(WARNING_PREFIX, format, list);
	va_end(list);
}

void say(const char *format, ...)
{
	va_list list;

	va_start(list, format);
	print_line(stdout, format, list);
	va_end(list);
}
