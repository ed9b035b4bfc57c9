AC_INIT([ggapd], [0.2.0])
AC_CONFIG_SRCDIR([src/solver/solver.h])
AC_CONFIG_AUX_DIR([build-aux])
AC_CONFIG_MACRO_DIRS([m4])
GGAP_KEEP_CONFIGURE
AM_INIT_AUTOMAKE([foreign subdir-objects tar-ustar -Wall])
AM_SILENT_RULES([yes])

AC_PROG_CC
AM_PROG_AR
AC_PROG_RANLIB
AC_SUBST([ARFLAGS], [cr])

PKG_CHECK_MODULES([DEPS], [libevent >= 2.1.12 libevent_pthreads libevent_openssl jansson >= 2.14
                           yaml-0.1 zlib sqlite3 libcurl >= 7.87 openssl >= 3.0 libsystemd
                           libxml-2.0 libpq >= 12])
PKG_CHECK_MODULES([CMOCKA], [cmocka], [], [AC_MSG_WARN([cmocka is missing: make check needs it])])
AC_SEARCH_LIBS([exp], [m])
AC_CHECK_HEADER([glpk.h], [], [AC_MSG_ERROR([glpk.h is missing: install GLPK (libglpk-dev)])])
AC_SEARCH_LIBS([glp_simplex], [glpk], [], [AC_MSG_ERROR([the GLPK library is missing])])

AC_CONFIG_HEADERS([config.h])
AC_CONFIG_FILES([Makefile])
AC_OUTPUT
