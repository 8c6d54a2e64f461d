// SPDX-License-Identifier: GPL-2.0-only
#include <ctype.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "lib/output/mail.h"
#include "lib/system/text.h"
#include "lib/system/util.h"

/* A line of mail may have 998 bytes. */
#define LONGEST_LINE 900

bool mail_address_is_valid(const char *address)
{
	for (const unsigned char *byte = (const unsigned char *)address; *byte; byte++)
		if (!isalnum(*byte) && !strchr("@.-_+=", *byte))
			return false;
	return *address && *address != '-' && strlen(address) < LONGEST_LINE;
}

char *mail_find_sendmail(void)
{
	autofree char *places = xasprintf("%s:/usr/sbin:/usr/lib", getenv("PATH") ?: "");
	char *rest = places, *place;

	while ((place = strtok_r(NULL, ":", &rest))) {
		char *path = xasprintf("%s/sendmail", place);

		if (*place == '/' && !access(path, X_OK))
			return path;
		free(path);
	}
	return NULL;
}

/* A header has only printable ASCII, so no text can end it and begin another. */
static void append_subject(char **mail, const char *subject)
{
	char host[HOST_NAME_MAX + 1] = {};
	autofree char *line = NULL;

	gethostname(host, HOST_NAME_MAX);
	line = xasprintf("Subject: meshraid on %s: %s", host, subject);
	for (const unsigned char *byte = (const unsigned char *)line; *byte; byte++)
		append(mail, *byte >= ' ' && *byte < 0x7f ? "%c" : "\\x%02x", *byte);
	append(mail, "\n");
}

static void append_body(char **mail, const char *body)
{
	autofree char *safe = text_escaped(body, "\n");
	size_t column = 0;

	for (char *at = safe; *at; at++) {
		if (*at == ' ' && column + strcspn(at + 1, "\n ") >= LONGEST_LINE)
			*at = '\n';
		column = *at == '\n' ? 0 : column + 1;
	}
	append(mail, "\n%s", safe);
}

int mail_compose(const char *address, const char *subject, const char *body)
{
	autofree char *mail = xasprintf("To: %s\n", address);
	int fd = memfd_create("mail", MFD_CLOEXEC);

	append_subject(&mail, subject);
	append(&mail, "Auto-Submitted: auto-generated\nMIME-Version: 1.0\n"
		      "Content-Type: text/plain; charset=UTF-8\nContent-Transfer-Encoding: 8bit\n");
	append_body(&mail, body);
	if (fd >= 0 && pwrite(fd, mail, strlen(mail), 0) != strlen(mail))
		close_descriptor(&fd);
	return fd;
}
