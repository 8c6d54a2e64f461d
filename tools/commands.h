/* SPDX-License-Identifier: GPL-2.0-only */
/* The commands, each in the file of its name. main.c lists them. */
#ifndef MESHRAID_COMMANDS_H
#define MESHRAID_COMMANDS_H

#include "cli.h"

extern const struct command add_command;
extern const struct command assemble_command;
extern const struct command consistency_command;
extern const struct command create_command;
extern const struct command drill_command;
extern const struct command examine_command;
extern const struct command extract_command;
extern const struct command fail_command;
extern const struct command fault_command;
extern const struct command grow_command;
extern const struct command locate_command;
extern const struct command monitor_command;
extern const struct command plan_command;
extern const struct command probe_command;
extern const struct command remove_command;
extern const struct command replace_command;
extern const struct command scrub_command;
extern const struct command set_command;
extern const struct command status_command;
extern const struct command stop_command;
extern const struct command table_command;
extern const struct command upgrade_command;
extern const struct command rename_command;
extern const struct command wait_command;
extern const struct command wipe_command;

#endif
