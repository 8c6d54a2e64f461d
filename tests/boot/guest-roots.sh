# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
#
# The step that makes the small root file systems. What the host needs of the results
# goes to the disk "out", as a tar archive.

DISK=/dev/disk/by-id/virtio
SMALL=/tmp/small
OUT=/tmp/out

make_small_tree() {
	mkdir -p $SMALL/{dev,etc,proc,run,sys,tmp,usr/{bin,lib,lib64}}
	ln -s usr/{bin,lib,lib64} $SMALL
	cp /bin/{bash,head,sha256sum,sleep,sort,sync} /sbin/{blkid,dmsetup,swapon} $SMALL/usr/bin
	ldd $SMALL/usr/bin/* | grep -o '/lib[^ ]*' | sort -u | xargs cp -L --parents -t $SMALL/usr
	cp /etc/{machine-id,os-release} $SMALL/etc
	cp /usr/local/lib/boot-test/guest-lib.sh $SMALL
	cp /usr/local/lib/boot-test/small-init $SMALL/init
	sha256sum /usr/bin/bash >$SMALL/usr/sum
}

# make_array NAME LETTER
make_array() {
	meshraid create "$1" --mesh 3 --assume-zeroed $DISK-"$2"{0..2}
}

# make_fs DEVICE TREE NAME: the host finds its UUID in NAME.uuid.
make_fs() {
	mkfs.ext4 -q -d "$2" "$1"
	blkid -p -o value -s UUID "$1" >"$OUT/$3.uuid"
}

# take_notes NAME DEVICE [USR_DEVICE]: what an initramfs built on that root would know.
take_notes() {
	mount "$2" /mnt
	[[ -z ${3-} ]] || mount "$3" /mnt/usr
	/usr/libexec/meshraid/note-host "$OUT/$1" /mnt
	umount --recursive /mnt
	[[ -s $OUT/$1/etc/meshraid/arrays ]]
}

make_plain_root() {
	make_array root r
	make_fs /dev/mapper/root $SMALL root
	take_notes knows-root /dev/mapper/root
}

make_encrypted_root() {
	local key=$OUT/crypttab/etc/key

	make_array vault c
	mkdir -p $OUT/crypttab/{cryptroot,etc}
	echo secret >$key
	cryptsetup luksFormat -q --type luks1 --pbkdf-force-iterations 1000 /dev/mapper/vault $key
	cryptsetup open --key-file $key /dev/mapper/vault open
	echo "open UUID=$(cryptsetup luksUUID /dev/mapper/vault) /etc/key luks" |
		tee $OUT/crypttab/cryptroot/crypttab >$OUT/crypttab/etc/crypttab
	vgcreate inner /dev/mapper/open
	lvcreate -n root -L 32M inner
	make_fs /dev/inner/root $SMALL vault
}

# Hibernation is refused while its swap is on.
make_lvm_root() {
	make_array pool l
	vgcreate vg /dev/mapper/pool
	lvcreate -n swap -L 160M vg
	lvcreate -n root -L 32M vg
	make_fs /dev/vg/root $SMALL pool
	mkswap /dev/vg/swap
	swapon /dev/vg/swap
	take_notes knows-pool /dev/vg/root
	systemctl start systemd-hibernate.service && return 1
	wait_until eval 'journalctl -b -u systemd-hibernate | grep "swap on an array"'
	swapoff /dev/vg/swap

	mkswap $DISK-swap
	swapon $DISK-swap
	/usr/libexec/meshraid/refuse-hibernation
	swapoff $DISK-swap
}

# It is another host's, and has a root and the name of ours.
make_bystander() {
	echo 0123456789abcdef0123456789abcdef >/tmp/other-id
	mount --bind /tmp/other-id /etc/machine-id
	make_array root b
	make_fs /dev/mapper/root $SMALL bystander
	meshraid stop root
	umount /etc/machine-id
}

make_separate_usr() {
	make_array usr u
	make_fs /dev/mapper/usr $SMALL/usr usr
	rm -r ${SMALL:?}/usr/*
	echo "UUID=$(<$OUT/usr.uuid) /usr ext4 defaults 0 0" >$SMALL/etc/fstab
	make_fs $DISK-slash $SMALL slash
	take_notes knows-usr $DISK-slash /dev/mapper/usr
}

make_roots() {
	mkdir $OUT
	make_small_tree
	make_bystander
	make_plain_root
	make_encrypted_root
	make_lvm_root
	make_separate_usr
	vgchange --activate n
	cryptsetup close open
	meshraid stop --all
	tar -C $OUT -cf $DISK-out .
}

# dracut looks at the system that it runs on, so this one's root is an array.
make_hostonly_image() {
	local name

	wait_until test -e /dev/mapper/root
	mkdir $OUT
	mount /dev/mapper/root /mnt
	for name in boot dev etc proc run sys tmp usr var; do
		mkdir -p /mnt/$name
		mount --rbind --make-rslave /$name /mnt/$name
	done
	ln -s usr/sbin /mnt
	chroot /mnt dracut --hostonly --no-hostonly-cmdline --omit "$(parameter omit | tr , ' ')" \
		--add-drivers 'virtio_scsi sd_mod' $OUT/image
	tar -C $OUT -cf $DISK-out .
}
