dnl The input for build-aux/configure; see bootstrap.m4.
m4_define([GGAP_REAL_CONFIGURE])dnl
m4_include([configure.ac])dnl
