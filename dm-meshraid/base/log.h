/* SPDX-License-Identifier: GPL-2.0-only */
/* Kernel log lines. @who is anything with a name: the mapped device's major:minor. */
#ifndef MESHR_LOG_H
#define MESHR_LOG_H

#include <linux/device-mapper.h>

#define DM_MSG_PREFIX "meshraid"

#define meshr_err(who, format, ...)		DMERR("%s: " format, (who)->name, ##__VA_ARGS__)
#define meshr_warn(who, format, ...)		DMWARN("%s: " format, (who)->name, ##__VA_ARGS__)
#define meshr_info(who, format, ...)		DMINFO("%s: " format, (who)->name, ##__VA_ARGS__)
#define meshr_warn_limit(who, format, ...)	DMWARN_LIMIT("%s: " format, (who)->name, ##__VA_ARGS__)

/* Log the cause and evaluate to -@error. */
#define meshr_refuse(who, error, ...)	({ meshr_err(who, __VA_ARGS__); -(error); })

#endif
