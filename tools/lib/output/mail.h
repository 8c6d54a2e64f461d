/* SPDX-License-Identifier: GPL-2.0-only */
/* Mail, as sendmail takes it. Nothing here prints. */
#ifndef MESHRAID_MAIL_H
#define MESHRAID_MAIL_H

#include <stdbool.h>

/* Whether it is one word that sendmail cannot take for an option, a file or a command. */
bool mail_address_is_valid(const char *address);

/* The path of sendmail, which the caller frees, or NULL if the system has none. */
char *mail_find_sendmail(void);

/* A descriptor from which the whole mail can be read, or -1. @subject and @body may be any text. */
int mail_compose(const char *address, const char *subject, const char *body);

#endif
