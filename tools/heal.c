// SPDX-License-Identifier: GPL-2.0-only
/*
 * Only a member that left can return: one that had errors, or was seen to be
 * gone. One that the admin failed or removed stays out, as does one that was failed for lying.
 *
 * Healing reads disks and reloads the table, so it may have to wait. Lest that hold up
 * the monitor, each attempt is an errand. The healer is in memory that the two share,
 * and is the errand's while that runs. Its alerts go through the monitor, to stay in order.
 */
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>

#include "heal.h"
#include "lib/array/add.h"
#include "lib/array/hang.h"
#include "lib/array/knock.h"
#include "lib/array/observe.h"
#include "lib/array/reconnect.h"
#include "lib/array/replace.h"
#include "lib/array/settle.h"
#include "lib/array/state.h"
#include "lib/array/swap.h"
#include "lib/output/alert.h"
#include "lib/system/errand.h"
#include "lib/system/layer.h"
#include "lib/system/text.h"

#define MOST_HUNG 256
#define MOST_SPARE_TRIES 3

/* The disks of an enclosure go, and come, one by one. So nothing is done until none has for so long. */
#define SETTLE_SECONDS 3

/* After the module has refused to fail a member, or a table that only tidies up. */
#define RETRY_SECONDS 60

struct slot {
	uint64_t errors;	/* when it was last seen working */
	uint64_t all_errors;	/* the same with corruptions */
	bool worn;		/* they have grown beyond the policy's */
	unsigned int heirs;	/* spares that were tried for that */
	double vacant_since;	/* 0 while it works */
	bool left;
	bool vanished;		/* it was seen to be gone */
	bool flapping;
	bool tie_reported;
	unsigned int nr_returns;
	double returns[HEAL_MAX_RETURNS];	/* the latest, in a ring */
};

struct healer {
	const struct heal_policy *policy;
	size_t size;
	struct errand errand;	/* these two are the monitor's at all times */
	double started;
	double settled;		/* when disks will have stopped going and coming */
	uint64_t found;		/* the digest of the last census, while the array has failed */
	uint64_t examined;	/* that of the last census whose disks were all refused */
	double next_settling;	/* none before this time */
	bool reshaped;
	int spares_ready;
	unsigned int spare_tries;	/* since that changed, or a slot fell vacant */
	struct slot whole;	/* counts the array's own returns */
	bool called_off;	/* a swap, since a slot fell vacant or a hung device answered */
	unsigned int nr_hung;
	dev_t hung[MOST_HUNG];	/* reported, and not known to have answered since */
	struct slot slots[];
};

/* An alert on its way from the errand. */
struct news {
	int member;
	enum severity severity;
	char event[32], message[1024];
	struct device_text device;	/* with its plate, if it is about a disk that is not in the snapshot */
	struct nameplate plate;
};

static int news_socket;

static void __printf(5, 6) tell(int member, const char *device, enum severity severity,
				const char *event, const char *format, ...)
{
	struct news news = { member, severity };
	va_list list;
	dev_t devs[2];

	if (device) {
		drive_lookup(device, devs);
		news.device = device_text("%s", device);
		news.plate = nameplate_read(devs[0]);
	}
	snprintf(news.event, sizeof(news.event), "%s", event);
	va_start(list, format);
	vsnprintf(news.message, sizeof(news.message), format, list);
	va_end(list);
	errand_send(news_socket, &news, sizeof(news), -1);
}

static uint64_t io_errors(const struct member *member)
{
	return member->read_errors + member->write_errors;
}

struct healer *healer_create(const struct heal_policy *policy, const struct array *array)
{
	size_t size = sizeof(struct healer) + array->nr_members * sizeof(struct slot);
	void *shared = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	struct healer *healer = must_have(shared == MAP_FAILED ? NULL : shared);

	healer->policy = policy;
	healer->size = size;
	for (unsigned int i = 0; i < array->nr_members; i++) {
		healer->slots[i].left = array->members[i].health == HEALTH_ABSENT;
		healer->slots[i].all_errors = member_errors(&array->members[i]);
	}
	return healer;
}

/* The errors with which a member drops out may be its cable's, so they are no growth. */
static void observe_wear(const struct heal_policy *policy, struct slot *slot,
			 const struct member *member)
{
	const uint64_t errors = member_errors(member);

	if (errors < slot->all_errors)
		slot->heirs = 0;
	if (member->health != HEALTH_IN_SYNC || member_has_heir(member) || errors < policy->worn_errors)
		slot->worn = false;
	else if (errors > slot->all_errors && !slot->vacant_since)
		slot->worn = policy->worn_errors && slot->heirs < MOST_SPARE_TRIES;
	slot->all_errors = errors;
}

/* Returns whether any member or path is missing. */
static bool observe(struct healer *healer, const struct array *array)
{
	bool missing = false;

	for (unsigned int i = 0; i < array->nr_members; i++) {
		const struct member *member = &array->members[i];
		struct slot *slot = &healer->slots[i];

		observe_wear(healer->policy, slot, member);
		if (!member_is_vacant(member)) {
			if (slot->vacant_since)
				dismissal_forget(array->uuid, i);
			slot->errors = io_errors(member);
			slot->vacant_since = 0;
			slot->left = false;
			slot->vanished = false;
			slot->tie_reported = false;
			slot->flapping &= member_lacks_a_path(member);
			missing |= member_lacks_a_path(member);
			continue;
		}
		if (!slot->vacant_since) {
			slot->vacant_since = monotonic_seconds();
			healer->settled = monotonic_seconds() + SETTLE_SECONDS;
			healer->examined = 0;
			healer->spare_tries = 0;
			healer->called_off = false;
		}
		slot->vanished |= member->gone;
		slot->left |= slot->vanished || io_errors(member) > slot->errors;
		missing = true;
	}
	if (!missing)
		healer->examined = 0;
	return missing;
}

static bool has_used_its_returns(const struct slot *slot, const struct heal_policy *policy)
{
	if (slot->nr_returns < policy->returns)
		return false;
	return monotonic_seconds() - slot->returns[(slot->nr_returns - policy->returns) %
						   HEAL_MAX_RETURNS] < policy->window;
}

static void count_return(struct slot *slot)
{
	slot->returns[slot->nr_returns++ % HEAL_MAX_RETURNS] = monotonic_seconds();
}

static void report_tie(struct slot *slot, const struct candidate *member)
{
	if (!slot->tie_reported)
		tell(member->index, NULL, SEVERITY_WARNING, "add-failed",
		     "%s and %s are both D%d, and equally new: one is a copy. Choose with 'meshraid add'",
		     member->device, device_name(member->rival).text, member->index);
	slot->tie_reported = true;
}

/* Decides on a member or path that answers again, and counts the return if it may. */
static bool admit(struct healer *healer, const struct candidate *member)
{
	const struct heal_policy *policy = healer->policy;
	unsigned int index = member->index;
	struct slot *slot = &healer->slots[index];

	if (slot->vacant_since && !slot->left)
		return false;
	if (member->rival) {
		report_tie(slot, member);
		return false;
	}
	if (has_used_its_returns(slot, policy)) {
		slot->flapping = true;
		tell(index, member->device, SEVERITY_WARNING, "member-flapping",
		     "D%u has failed again after %" PRIu64 " return%s; it stays out until 'meshraid add'",
		     index, policy->returns, plural(policy->returns));
		return false;
	}
	count_return(slot);
	return true;
}

static void take_back(const struct array *array, const struct candidate *member)
{
	unsigned int index;
	int outcome = array_add(array->map.name, member->device, ADD_ONLY_RETURNING, &index);

	if (outcome < 0)
		tell(member->index, member->device, SEVERITY_WARNING, "add-failed",
		     "%s could not be taken back as D%d", member->device, member->index);
	else
		tell(index, member->device, SEVERITY_INFO, "member-returned", "%s is back as %sD%u",
		     member->device, outcome == ADD_PATH ? "a path to " : "", index);
}

/* Looks for the members and paths that may return, and notes which of them are away. */
static struct census look_for_members(struct healer *healer, const struct array *array)
{
	bool thorough = healer->policy->oneshot;
	struct meshr_set slots = {};
	struct census census;
	unsigned int index;

	for (unsigned int i = 0; i < array->nr_members && healer->policy->returns; i++) {
		const struct member *member = &array->members[i];

		if (healer->slots[i].flapping ||
		    (member_is_vacant(member) ? member_is_to_stay_out(array, i) : !member_lacks_a_path(member)))
			continue;
		meshr_set_add(&slots, i);
		/* The table does not say where this one was, so it may be any disk. */
		thorough |= !member->paths[0].dev || !member->paths[member->nr_paths - 1].dev;
	}
	census = census_take(array, &slots, thorough);
	meshr_set_for_each(index, &slots) {
		struct slot *slot = &healer->slots[index];

		slot->left |= slot->vacant_since && !meshr_set_has(&census.claimed, index);
		if (slot->vacant_since && !slot->left)
			meshr_set_remove(&census.claimed, index);
	}
	return census;
}

/* To find out wakes the members, so it is asked only when they are about to be used. */
static bool can_reload(const struct array *array)
{
	autofree char *hung = array_hung_text(array, true);

	return !hung && !array_is_held_up(array);
}

/* Returns whether it changed the array. */
static bool take_back_members(struct healer *healer, const struct array *array,
			      const struct census *census)
{
	autofree struct candidate *members = NULL;
	bool changed = false;
	int count;

	if (meshr_set_empty(&census->claimed) || census->digest == healer->examined || !can_reload(array))
		return false;
	count = array_returning(array, census, &members);
	for (int i = 0; i < count; i++) {
		if (!swap_was_called_off() && admit(healer, &members[i])) {
			take_back(array, &members[i]);
			changed = true;
		}
	}
	if (count >= 0 && !changed)
		healer->examined = census->digest;
	return changed;
}

static bool has_settled(const struct healer *healer)
{
	return healer->policy->oneshot || monotonic_seconds() >= healer->settled;
}

/* Disks that only had errors would most likely fail the array again. */
static bool any_was_away(const struct healer *healer, const struct array *array,
			 const struct census *census)
{
	bool any = false;
	unsigned int index;

	meshr_set_for_each(index, &census->claimed)
		any |= healer->slots[index].vanished;
	for (unsigned int i = 0; i < census->count; i++)
		any |= array_member_on(array, census->devs[i]) < 0;
	return any;
}

static void revive(struct healer *healer, const struct array *array, const struct census *census)
{
	autofree char *names = members_text(&census->claimed);

	if (census->digest != healer->found)
		healer->settled = monotonic_seconds() + SETTLE_SECONDS;
	healer->found = census->digest;
	if (!has_settled(healer) || census->digest == healer->examined ||
	    !any_was_away(healer, array, census) || !array_survives(array, NULL, &census->claimed) ||
	    has_used_its_returns(&healer->whole, healer->policy))
		return;
	count_return(&healer->whole);
	if (array_reconnect(array->map.name, census->devs, census->count, false)) {
		healer->examined = census->digest;
		tell(WHOLE_ARRAY, NULL, SEVERITY_WARNING, "add-failed", "%s could not be taken back", names);
		return;
	}
	for (unsigned int i = 0; i < array->nr_members; i++)
		if (meshr_set_has(&census->claimed, i))
			tell(i, NULL, SEVERITY_INFO, "member-returned", "D%u is back", i);
}

static bool wants_spare(const struct healer *healer, const struct array *array)
{
	for (unsigned int i = 0; i < array->nr_members; i++) {
		double since = healer->slots[i].vacant_since;

		if (since && monotonic_seconds() - since >= healer->policy->spare_delay)
			return true;
	}
	return false;
}

static bool try_spare(struct healer *healer, const struct array *array, const struct spare *spare)
{
	struct nameplate_text former;
	unsigned int index;

	hang_wake(spare->devs, 2);
	if (array_add(array->map.name, spare->device, ADD_ONLY_SPARE, &index) != ADD_REPLACED) {
		if (!healer->spare_tries)
			tell(WHOLE_ARRAY, spare->device, SEVERITY_WARNING, "add-failed",
			     "the spare %s could not be used", spare->device);
		return false;
	}
	healer->slots[index] = (struct slot){ 0 };
	dismissal_forget(array->uuid, index);
	former = nameplate_text(&array->members[index].plate);
	tell(index, spare->device, SEVERITY_INFO, "spare-used", "the spare %s is being rebuilt as D%u%s%s",
	     spare->device, index, former.text[0] ? "; the disk to pull is " : "", former.text);
	return true;
}

/* One at a time: the reload raises an event, which brings the next snapshot. */
static void use_a_spare(struct healer *healer, const struct array *array)
{
	autospares struct spares spares = array_spares(array, SPARES_READ_NONE);
	const int ready = spares_in_state(&spares, SPARE_READY);
	const struct spare *spare;

	if (ready > healer->spares_ready)
		healer->spare_tries = 0;
	healer->spares_ready = ready;
	if (!ready || healer->spare_tries >= MOST_SPARE_TRIES || !can_reload(array))
		return;
	for_each_spare(spare, &spares)
		if (spare->state == SPARE_READY && !swap_was_called_off() && try_spare(healer, array, spare))
			return;
	healer->spare_tries++;
	spares_free(&spares);
	spares = array_spares(array, SPARES_READ_ALL);
}

/* The worn member with the most errors, or -1. None while a slot is vacant, or no spare is ready. */
static int member_to_relieve(const struct healer *healer, const struct array *array,
			     const struct spares *spares)
{
	const struct slot *slots = healer->slots;
	int worst = -1;

	for (unsigned int i = 0; i < array->nr_members; i++) {
		if (slots[i].vacant_since)
			return -1;
		if (slots[i].worn && (worst < 0 || slots[i].all_errors > slots[worst].all_errors))
			worst = i;
	}
	return array->knows_growth && spares_in_state(spares, SPARE_READY) ? worst : -1;
}

static void relieve(struct healer *healer, const struct array *array, const struct spares *spares)
{
	const int index = member_to_relieve(healer, array, spares);
	const struct spare *spare;

	if (index < 0 || !can_reload(array))
		return;
	healer->slots[index].worn = false;
	healer->slots[index].heirs++;
	for_each_spare(spare, spares) {
		if (spare->state != SPARE_READY || swap_was_called_off())
			continue;
		hang_wake(spare->devs, 2);
		if (!replace_by_spare(array, index, spare->device)) {
			tell(index, spare->device, SEVERITY_INFO, "spare-used",
			     "the spare %s is replacing D%d, whose errors keep growing", spare->device,
			     index);
			return;
		}
		tell(index, spare->device, SEVERITY_WARNING, "add-failed",
		     "the spare %s could not replace D%d", spare->device, index);
	}
}

static bool wants_settling(const struct healer *healer, const struct array *array)
{
	return array_is_unsettled(array, healer->reshaped) && monotonic_seconds() >= healer->next_settling;
}

/* The reload raises an event, and whatever else is to do waits for that snapshot. */
static bool settle(struct healer *healer, const struct array *array)
{
	const int outcome = wants_settling(healer, array) && can_reload(array) ?
			    array_settle(array->map.name, healer->reshaped) : 0;

	if (outcome < 0)
		healer->next_settling = monotonic_seconds() + RETRY_SECONDS;
	return outcome > 0;
}

static bool was_reported(const struct healer *healer, dev_t dev)
{
	for (unsigned int i = 0; i < healer->nr_hung; i++)
		if (healer->hung[i] == dev)
			return true;
	return false;
}

static void forget_answering(struct healer *healer)
{
	for (unsigned int i = healer->nr_hung; i--;) {
		if (is_hung(healer->hung[i]))
			continue;
		healer->hung[i] = healer->hung[--healer->nr_hung];
		healer->called_off = false;
		healer->spare_tries = 0;
	}
}

static void report_hung(struct healer *healer, const struct array *array)
{
	const dev_t *devs;
	unsigned int count = hang_list(&devs);
	struct device_text name;

	for (unsigned int i = 0; i < count && healer->nr_hung < MOST_HUNG; i++) {
		if (was_reported(healer, devs[i]))
			continue;
		healer->hung[healer->nr_hung++] = devs[i];
		name = device_name(layer_backing(devs[i]));
		tell(array_member_on(array, devs[i]), name.text, SEVERITY_WARNING, "device-hung",
		     "%s does not answer", name.text);
	}
}

/* Members that have gone are failed first, which a fatal set is not. */
static void mend(struct healer *healer, const struct array *array)
{
	autocensus struct census census = {};

	if (array_has_unnoticed(array) && array_state(array) != ARRAY_FAILED) {
		if (!has_settled(healer))
			return;
		if (array_fail_gone(array->map.name)) {
			healer->settled = monotonic_seconds() + RETRY_SECONDS;
			return;
		}
	}
	array_knock_stalled(array);
	census = look_for_members(healer, array);
	if (array_state(array) == ARRAY_FAILED)
		revive(healer, array, &census);
	else if (!take_back_members(healer, array, &census) && wants_spare(healer, array))
		use_a_spare(healer, array);
}

struct attempt {
	struct healer *healer;
	const struct array *array;
	bool missing, worn;
};

/* A monitor that is told to end waits for this. One that is killed takes it along. */
static void run_attempt(void *context, int socket)
{
	const struct attempt *attempt = context;
	const struct array *array = attempt->array;
	struct healer *healer = attempt->healer;
	autospares struct spares spares = {};
	autocensus struct census census = {};
	sigset_t all;

	sigfillset(&all);
	sigprocmask(SIG_BLOCK, &all, NULL);
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	if (errand_is_cancelled())
		return;
	news_socket = socket;
	forget_answering(healer);
	spares = array_spares(array, SPARES_READ_DUE);
	/* A spare that has gone may be back under another name. */
	if (!attempt->missing && spares_in_state(&spares, SPARE_GONE))
		census = census_take(array, &(struct meshr_set) {}, false);
	if (!healer->called_off && !settle(healer, array)) {
		if (attempt->missing)
			mend(healer, array);
		if (attempt->worn)
			relieve(healer, array, &spares);
	}
	healer->called_off |= swap_was_called_off();
	report_hung(healer, array);
}

static bool spares_need_a_look(const struct spares *spares)
{
	const struct spare *spare;

	for_each_spare(spare, spares)
		if (spare->due || spare->state == SPARE_GONE)
			return true;
	return false;
}

void heal(struct healer *healer, const struct array *array, const struct spares *spares,
	  bool prompted)
{
	struct attempt attempt = { healer, array };
	const bool writable = !array->map.readonly && !array->map.suspended;
	struct errand errand;

	if (healer->errand.pid)
		return;
	healer->reshaped |= array->reshape_from.axes;
	attempt.missing = observe(healer, array) && writable;
	attempt.worn = writable && member_to_relieve(healer, array, spares) >= 0;
	prompted |= array_has_unnoticed(array) || healer->started < healer->settled ||
		    monotonic_seconds() - healer->started >= healer->policy->interval;
	if (!prompted ||
	    !(attempt.missing || attempt.worn || wants_settling(healer, array) ||
	      spares_need_a_look(spares)) ||
	    errand_start(&errand, run_attempt, &attempt))
		return;
	healer->errand = errand;
	healer->started = monotonic_seconds();
}

int healer_socket(const struct healer *healer)
{
	return healer->errand.pid ? healer->errand.socket : -1;
}

double healer_busy_seconds(const struct healer *healer)
{
	return healer->errand.pid ? monotonic_seconds() - healer->started : 0;
}

void healer_attend(struct healer *healer, const struct array *array)
{
	struct subject subject = { array };
	struct news news;

	if (!errand_receive(healer->errand.socket, &news, sizeof(news), NULL)) {
		errand_drop(&healer->errand, true);
		return;
	}
	errand_relay(&healer->errand);
	if (news.device.text[0]) {
		subject.device = news.device.text;
		subject.plate = &news.plate;
	}
	subject.member = news.member;
	alert_about(&subject, news.severity, news.event, "%s", news.message);
}

void healer_free(struct healer *healer)
{
	if (healer->errand.pid)
		errand_drop(&healer->errand, false);
	munmap(healer, healer->size);
}
