/* SPDX-License-Identifier: GPL-2.0-only */
/* Options whose value is a whole number. */
#ifndef MESHRAID_CLI_NUMBER_H
#define MESHRAID_CLI_NUMBER_H

#include <inttypes.h>

#include "cli.h"
#include "lib/system/text.h"

/* Returns 0 or EXIT_USAGE. Leaves @number alone if the option is not given. */
static inline int arg_number(const struct args *args, const char *name, uint64_t least,
			     uint64_t most, uint64_t *number)
{
	const char *text = arg_value(args, name);

	if (!text || (parse_number(text, number) && *number >= least && *number <= most))
		return 0;
	return usage_error(args, "--%s needs a number from %" PRIu64 " to %" PRIu64 ", not '%s'",
			   name, least, most, text);
}

#endif
