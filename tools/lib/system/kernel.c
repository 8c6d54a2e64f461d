// SPDX-License-Identifier: GPL-2.0-only
#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/sysmacros.h>
#include <sys/utsname.h>
#include <unistd.h>

#include "lib/system/device.h"
#include "lib/system/kernel.h"
#include "lib/system/message.h"
#include "lib/system/util.h"

#define RECORD_SIZE 8192
#define DM_PREFIX "device-mapper: "

int kernel_log_open(void)
{
	int log = open("/dev/kmsg", O_RDONLY | O_NONBLOCK | O_CLOEXEC);

	if (log >= 0 && lseek(log, 0, SEEK_END) < 0)
		close_descriptor(&log);
	return log;
}

/* The text of the next record, within @record, or NULL. */
static char *next_message(int log, char *record)
{
	ssize_t length;
	char *text;

	do {
		length = read(log, record, RECORD_SIZE - 1);
	} while (length < 0 && errno == EPIPE);
	if (length <= 0)
		return NULL;
	record[length] = '\0';
	text = strchr(record, ';');
	if (!text)
		return NULL;
	*strchrnul(text, '\n') = '\0';
	return text + 1;
}

static void append_with_names(char **out, const char *text)
{
	for (const char *at = text; *at;) {
		unsigned int major, minor;
		int length;

		if (isdigit((unsigned char)*at) && (at == text || strchr(" (,", at[-1])) &&
		    sscanf(at, "%u:%u%n", &major, &minor, &length) == 2) {
			append(out, "%s", device_name(makedev(major, minor)).text);
			at += length;
		} else {
			append(out, "%c", *at++);
		}
	}
}

/* What follows "device-mapper: SOURCE: MAJOR:MINOR: ", if that names @mapped. */
static const char *text_about(const char *message, dev_t mapped)
{
	unsigned int major, minor;
	int length = 0;

	if (sscanf(message, DM_PREFIX "%*[^:]: %u:%u: %n", &major, &minor, &length) != 2)
		return NULL;
	return length && makedev(major, minor) == mapped ? message + length : NULL;
}

char *kernel_log_refusal(int log, dev_t mapped)
{
	char record[RECORD_SIZE], *refusal = NULL;
	const char *message;

	while ((message = next_message(log, record))) {
		const char *text = text_about(message, mapped);

		/* The core's line sums up what the target has said in full. */
		if (!text || (refusal && strstr(message, DM_PREFIX "table: ")))
			continue;
		append(&refusal, "%s", refusal ? "\n  " : "");
		append_with_names(&refusal, text);
	}
	return refusal;
}

static bool file_contains(const char *path, const char *text)
{
	autofree char *line = NULL;
	FILE *file = fopen(path, "re");
	bool found = false;
	size_t size = 0;

	if (!file)
		return false;
	while (!found && getline(&line, &size, file) > 0)
		found = strstr(line, text);
	fclose(file);
	return found;
}

static bool signatures_enforced(void)
{
	static const char lockdown[] = "/sys/kernel/security/lockdown";

	return file_contains("/sys/module/module/parameters/sig_enforce", "Y") ||
	       file_contains(lockdown, "[integrity]") || file_contains(lockdown, "[confidentiality]");
}

static bool module_installed(const char *release, const char *target)
{
	autofree char *index = xasprintf("/lib/modules/%s/modules.dep", release);
	autofree char *file = xasprintf("/dm-%s.ko", target);

	return file_contains(index, file);
}

int kernel_explain_missing(int log, const char *target)
{
	char record[RECORD_SIZE];
	autofree char *said = NULL;
	struct utsname system;
	const char *message;

	uname(&system);
	if (!module_installed(system.release, target))
		return fail("the module dm-%s is not installed for kernel %s.\n"
			    "  Install meshraid-dkms and linux-headers-%s, or run 'make install'.\n"
			    "  'meshraid extract' reads a volume without the module.",
			    target, system.release, system.release);
	if (signatures_enforced())
		return fail("the kernel rejects the module dm-%s: it loads only signed modules (Secure Boot).\n"
			    "  Enrol the DKMS key with 'mokutil --import /var/lib/dkms/mok.pub' and reboot,\n"
			    "  or turn Secure Boot off. 'meshraid extract' reads a volume without the module.",
			    target);
	while ((message = next_message(log, record)))
		if (strstr(message, target))
			append(&said, "\n  kernel: %s", message);
	return fail("the module dm-%s is installed but does not load; 'modprobe dm-%s' says why.%s",
		    target, target, said ?: "");
}
