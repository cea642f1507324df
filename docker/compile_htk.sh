#!/bin/sh
# Compiles the tarballs in the current folder into /opt/htk/bin. Our tests do not run this: we may not ship HTK.
set -eux
flags="-O2 -fcommon"
# configure asks for 32 bits, where x87 arithmetic rounds differently. The later flag wins.
if [ "$(uname -m)" = x86_64 ]; then flags="$flags -m64"; fi

tar -xzf HTK-3.4.1.tar.gz
if [ "$HTS" = yes ]; then
    tar -xzf HDecode-3.4.1.tar.gz
    mkdir hts
    tar -xjf HTS-2.3_for_HTK-3.4.1.tar.bz2 -C hts
    patch -p1 -d htk <"$(find hts -name 'HTS-2.3_for_HTK-3.4.1.patch')"
    # The patched configure may leave ARCH undefined. The backslashes are for the shell that make starts.
    flags="$flags -DARCH=\\\"$(uname -m)\\\""
fi

cd htk
# HTK's own copies are older than ARM64.
cp /usr/share/misc/config.guess /usr/share/misc/config.sub .
sh ./configure --prefix=/opt/htk --disable-hslab --disable-hlmtools CFLAGS="$flags"
mkdir -p /opt/htk/bin
make -j "$(nproc)" htktools
make install-htktools
strip /opt/htk/bin/*
