// SPDX-License-Identifier: GPL-2.0-only
/* Only attributes that the kernel has at hand are read: the others ask the enclosure. */
#include <stdio.h>
#include <string.h>

#include "lib/system/bay.h"
#include "lib/system/text.h"

#define PCI_SLOTS "/sys/bus/pci/slots/*"

static void describe_pci_slot(const char *directory, struct bay *bay)
{
	bay->enclosure = device_text("PCIe");
	bay->slot = device_text("%s", basename(directory));
	snprintf(bay->light, sizeof(bay->light), "%s/attention", directory);
}

/* Where an enclosure gives its slots no names, the kernel's count may differ from their numbers. */
static void describe_component(const char *link, struct bay *bay)
{
	autofree char *directory = realpath(link, NULL) ?: xstrdup(link);
	struct device_text number = sysfs_text(directory, "slot");
	char *name = strrchr(directory, '/');
	uint64_t count;

	snprintf(bay->light, sizeof(bay->light), "%s/locate", directory);
	*name++ = '\0';
	bay->slot = parse_number(name, &count) && parse_number(number.text, &count) ?
		    number : device_text("%s", name);
	bay->enclosure = sysfs_text(directory, "id");
	if (!bay->enclosure.text[0])
		bay->enclosure = device_text("%s", basename(directory));
}

/* A slot's address is that of a PCI device, without the function. */
static bool find_pci_slot(const char *controller, struct bay *bay)
{
	struct device_text address = sysfs_text(controller, "address");
	autoglob glob_t slots = {};

	*strchrnul(address.text, '.') = '\0';
	glob(PCI_SLOTS, 0, NULL, &slots);
	for (size_t i = 0; address.text[0] && i < slots.gl_pathc; i++) {
		if (!strcmp(sysfs_text(slots.gl_pathv[i], "address").text, address.text)) {
			describe_pci_slot(slots.gl_pathv[i], bay);
			return true;
		}
	}
	return false;
}

/* With native multipath, the device of an NVMe disk is a subsystem, which lists its controllers. */
bool bay_of_disk(dev_t disk, struct bay *bay)
{
	autofree char *component = device_sysfs_path(disk, "device/enclosure_device:*");
	autofree char *controller = device_sysfs_path(disk, "device{,/nvme*}");
	autoglob glob_t components = {}, controllers = {};

	if (!glob(component, 0, NULL, &components)) {
		describe_component(components.gl_pathv[0], bay);
		return true;
	}
	glob(controller, GLOB_BRACE, NULL, &controllers);
	for (size_t i = 0; i < controllers.gl_pathc; i++)
		if (find_pci_slot(controllers.gl_pathv[i], bay))
			return true;
	return false;
}

static int list_matches(const char *pattern, void (*describe)(const char *, struct bay *),
			struct bay **bays, int count)
{
	autoglob glob_t found = {};

	glob(pattern, GLOB_ONLYDIR, NULL, &found);
	for (size_t i = 0; i < found.gl_pathc; i++) {
		*bays = grow(*bays, count, sizeof(**bays));
		describe(found.gl_pathv[i], &(*bays)[count++]);
	}
	return count;
}

int bay_list(struct bay **bays)
{
	*bays = NULL;
	return list_matches(PCI_SLOTS, describe_pci_slot, bays,
			    list_matches("/sys/class/enclosure/*/*", describe_component, bays, 0));
}
