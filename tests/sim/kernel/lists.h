/* SPDX-License-Identifier: GPL-2.0-only */
/* Doubly linked rings, and singly linked stacks. */
#ifndef SIM_LISTS_H
#define SIM_LISTS_H

#include "basics.h"

struct list_head {
	struct list_head *next, *prev;
};

#define LIST_HEAD(name)	struct list_head name = { &(name), &(name) }

static inline void sim_link(struct list_head *first, struct list_head *second)
{
	first->next = second;
	second->prev = first;
}

static inline void INIT_LIST_HEAD(struct list_head *head)
{
	sim_link(head, head);
}

static inline bool list_empty(const struct list_head *head)
{
	return head->next == head;
}

static inline bool list_is_singular(const struct list_head *head)
{
	return !list_empty(head) && head->next == head->prev;
}

static inline void list_add(struct list_head *entry, struct list_head *after)
{
	sim_link(entry, after->next);
	sim_link(after, entry);
}

static inline void list_add_tail(struct list_head *entry, struct list_head *head)
{
	list_add(entry, head->prev);
}

static inline void list_del(struct list_head *entry)
{
	sim_assert(entry->prev->next == entry && entry->next->prev == entry);
	sim_link(entry->prev, entry->next);
	*entry = (struct list_head){};
}

static inline void list_del_init(struct list_head *entry)
{
	list_del(entry);
	INIT_LIST_HEAD(entry);
}

static inline void list_move(struct list_head *entry, struct list_head *after)
{
	list_del(entry);
	list_add(entry, after);
}

#define list_move_tail(entry, head)	(list_del(entry), list_add_tail(entry, head))

static inline void list_replace(struct list_head *old, struct list_head *entry)
{
	sim_link(entry, old->next);
	sim_link(old->prev, entry);
}

static inline void list_splice(const struct list_head *list, struct list_head *after)
{
	if (list_empty(list))
		return;
	sim_link(list->prev, after->next);
	sim_link(after, list->next);
}

#define list_splice_init(list, head)		(list_splice(list, head), INIT_LIST_HEAD(list))
#define list_splice_tail_init(list, head)	list_splice_init(list, (head)->prev)

static inline void list_cut_position(struct list_head *list, struct list_head *head,
				     struct list_head *last)
{
	sim_link(list, head->next);
	sim_link(head, last->next);
	sim_link(last, list);
}

void list_sort(void *context, struct list_head *head,
	       int (*compare)(void *, const struct list_head *, const struct list_head *));

#define list_entry			container_of
#define list_first_entry(head, type, m)	list_entry((head)->next, type, m)
#define list_last_entry(head, type, m)	list_entry((head)->prev, type, m)
#define list_next_entry(at, m)		list_entry((at)->m.next, __typeof__(*(at)), m)
#define list_first_entry_or_null(head, type, m) \
	(list_empty(head) ? NULL : list_first_entry(head, type, m))
#define list_for_each_entry(at, head, m) \
	for (at = list_first_entry(head, __typeof__(*(at)), m); &(at)->m != (head); \
	     at = list_next_entry(at, m))
#define list_for_each_entry_continue(at, head, m) \
	for (at = list_next_entry(at, m); &(at)->m != (head); at = list_next_entry(at, m))
#define list_for_each_entry_safe(at, after, head, m) \
	for (at = list_first_entry(head, __typeof__(*(at)), m); \
	     &(at)->m != (head) && (after = list_next_entry(at, m), true); at = after)

struct llist_node {
	struct llist_node *next;
};

struct llist_head {
	struct llist_node *first;
};

#define llist_empty(head)	(!READ_ONCE((head)->first))
#define llist_del_all(head)	xchg(&(head)->first, NULL)
#define llist_add(node, head) \
	sim_atomic(((node)->next = (head)->first, !((head)->first = (node))->next))

static inline struct llist_node *llist_reverse_order(struct llist_node *node)
{
	struct llist_node *done = NULL;

	while (node) {
		swap(node->next, done);
		swap(node, done);
	}
	return done;
}

#define llist_for_each_entry_safe(at, after, list, m) \
	for (struct llist_node *_node = (list); \
	     _node && (at = container_of(_node, __typeof__(*(at)), m), _node = _node->next, \
		       after = at, (void)after, true);)

#endif
