// SPDX-License-Identifier: GPL-2.0-only
/* The program gets no arguments: names reach it only as values in its environment. */
#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "lib/output/alert.h"
#include "lib/output/mail.h"
#include "lib/output/runner.h"
#include "lib/system/message.h"
#include "lib/system/text.h"

/* A variable of the environment has a limit, which hundreds of disks would pass. */
#define MOST_DISKS 64

struct facts {
	struct subject subject;
	enum severity severity;
	const char *event, *name;
	char *message;
	char *disks;		/* a line for each that has a nameplate */
	char *device;
	struct nameplate plate;	/* if it is about one disk */
};

static struct alert_setup setup;
static bool to_journal, repeating;

static bool output_is_journal(void)
{
	const char *stream = getenv("JOURNAL_STREAM");
	unsigned long long dev, inode;
	struct stat output;

	return stream && sscanf(stream, "%llu:%llu", &dev, &inode) == 2 &&
	       !fstat(STDOUT_FILENO, &output) && output.st_dev == dev && output.st_ino == inode;
}

int alert_setup(const struct alert_setup *wanted)
{
	const char *program = wanted->program;
	autofree char *sendmail = mail_find_sendmail();
	struct stat file;

	setup = *wanted;
	to_journal = output_is_journal();
	/* Runners are not waited for. */
	signal(SIGCHLD, SIG_IGN);
	if (program && (stat(program, &file) || access(program, X_OK)))
		return fail("cannot run %s: %s; --alert takes the path of a program, and no arguments",
			    program, strerror(errno));
	if (program && !S_ISREG(file.st_mode))
		return fail("cannot run %s: it is not a file", program);
	if (setup.address && !sendmail && setup.must_mail)
		return fail("cannot mail to %s: the system has no sendmail", setup.address);
	return 0;
}

void alert_set_repeating(bool on)
{
	repeating = on;
}

static const char *severity_name(enum severity severity)
{
	if (severity == SEVERITY_CRITICAL)
		return "critical";
	return severity == SEVERITY_WARNING ? "warning" : "info";
}

static void log_line(const struct facts *facts)
{
	time_t now = time(NULL);
	char stamp[32];

	if (to_journal)
		snprintf(stamp, sizeof(stamp), "<%d>", facts->severity);
	else
		strftime(stamp, sizeof(stamp), "%F %T ", localtime(&now));
	say("%s%s: %s: %s", stamp, *facts->name ? facts->name : "monitor", facts->event, facts->message);
	fflush(stdout);
}

static void export_number(const char *name, int number)
{
	autofree char *text = xasprintf("%d", number);

	setenv(name, number < 0 ? "" : text, 1);
}

static void export_array(const struct array *array, const struct unstarted *unstarted)
{
	autofree char *health = xstrdup("");

	for (unsigned int i = 0; array && i < array->nr_members; i++)
		append(&health, "%c", array->members[i].health);
	setenv("MESHRAID_UUID", array ? array->uuid : unstarted ? unstarted->uuid : "", 1);
	setenv("MESHRAID_STATE", array || unstarted ?
	       array_state_name(array ? array_state(array) : ARRAY_FAILED) : "", 1);
	setenv("MESHRAID_ACTION", array ? array->action : "", 1);
	setenv("MESHRAID_HEALTH", health, 1);
	export_number("MESHRAID_TOLERANCE", array ? array->tolerance : -1);
}

static void run_program(const struct facts *facts)
{
	export_array(facts->subject.array, facts->subject.unstarted);
	setenv("MESHRAID_EVENT", facts->event, 1);
	setenv("MESHRAID_SEVERITY", severity_name(facts->severity), 1);
	setenv("MESHRAID_MESSAGE", facts->message, 1);
	setenv("MESHRAID_REPEAT", repeating ? "1" : "", 1);
	setenv("MESHRAID_ARRAY", facts->name, 1);
	export_number("MESHRAID_MEMBER", facts->subject.member);
	setenv("MESHRAID_DEVICE", facts->device && strcmp(facts->device, "-") ? facts->device : "", 1);
	setenv("MESHRAID_MODEL", facts->plate.model, 1);
	setenv("MESHRAID_SERIAL", facts->plate.serial, 1);
	setenv("MESHRAID_WWN", facts->plate.wwn, 1);
	setenv("MESHRAID_ENCLOSURE", facts->plate.enclosure, 1);
	setenv("MESHRAID_SLOT", facts->plate.slot, 1);
	setenv("MESHRAID_DISKS", facts->disks, 1);
	runner_start(&(struct job) { (const char *[]) { setup.program, NULL }, -1, setup.seconds,
				     facts->event });
}

static void send_mail(const struct facts *facts, const char *sentence)
{
	const struct array *array = facts->subject.array;
	autofree char *sendmail = mail_find_sendmail();
	autofree char *name = text_escaped(*facts->name ? facts->name : "monitor", "");
	autofree char *subject = xasprintf("%.300s: %s (%s%s)", name, facts->event,
					   severity_name(facts->severity), repeating ? ", still" : "");
	autofree char *body = xasprintf("%s: %s\n\n%s%s", name, sentence, facts->disks,
					*facts->disks ? "\n" : "");
	autoclose int mail = -1;

	if (!sendmail)
		return;
	if (array)
		append(&body, "The array is %s. ", array_state_name(array_state(array)));
	append(&body, "'meshraid status' says more.\n");
	mail = mail_compose(setup.address, subject, body);
	if (mail < 0)
		fail("cannot write a mail: %s", strerror(errno));
	else
		runner_start(&(struct job) { (const char *[]) { sendmail, "-i", setup.address, NULL },
					     mail, setup.seconds, facts->event });
}

static void name_disk(struct facts *facts, const char *who, const struct nameplate *plate)
{
	struct nameplate_text text = nameplate_text(plate);

	if (!text.text[0])
		return;
	append(&facts->message, "; %s is %s", who, text.text);
	append(&facts->disks, "%s: %s\n", who, text.text);
}

static void name_disks(struct facts *facts)
{
	const struct subject *subject = &facts->subject;
	struct meshr_set members = subject->members ? *subject->members : (struct meshr_set) {};
	unsigned int index, named = 0;

	if (subject->member != WHOLE_ARRAY) {
		meshr_set_add(&members, subject->member);
		facts->device = subject->device ? xstrdup(subject->device) :
						  member_devices(&subject->array->members[subject->member]);
	} else if (subject->device) {
		facts->device = xstrdup(subject->device);
		facts->plate = *subject->plate;
		name_disk(facts, subject->device, subject->plate);
	}
	meshr_set_for_each(index, &members) {
		const struct nameplate *plate = subject->plate ?: &subject->array->members[index].plate;

		if (meshr_set_count(&members) == 1)
			facts->plate = *plate;
		if (named++ < MOST_DISKS)
			name_disk(facts, device_text("D%u", index).text, plate);
	}
}

static void __printf(4, 0) raise_alert(const struct subject *subject, enum severity severity,
				       const char *event, const char *format, va_list list)
{
	autofree char *sentence = xvasprintf(format, list);
	struct facts facts = {
		*subject, severity, event,
		subject->array ? subject->array->map.name : subject->unstarted ? subject->unstarted->name : "",
		xstrdup(sentence), xstrdup(""),
	};

	name_disks(&facts);
	log_line(&facts);
	if (setup.program)
		run_program(&facts);
	if (setup.address && severity != SEVERITY_INFO)
		send_mail(&facts, sentence);
	free(facts.message);
	free(facts.disks);
	free(facts.device);
}

void alert_about(const struct subject *subject, enum severity severity, const char *event,
		 const char *format, ...)
{
	va_list list;

	va_start(list, format);
	raise_alert(subject, severity, event, format, list);
	va_end(list);
}

void alert(const struct array *array, int member, enum severity severity, const char *event,
	   const char *format, ...)
{
	va_list list;

	va_start(list, format);
	raise_alert(&(struct subject) { array, member }, severity, event, format, list);
	va_end(list);
}
