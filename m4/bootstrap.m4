# GGAP_KEEP_CONFIGURE
# The committed `configure` is a small script that lets a fresh clone be configured. Autoconf and
# Automake's rebuild rules insist on writing that file, so this makes their output a copy of it.
# m4/configure.ac asks for the real output instead.
# Autoconf caches the copy until this file changes: change both together.
AC_DEFUN([GGAP_KEEP_CONFIGURE],
[m4_ifndef([GGAP_REAL_CONFIGURE], [m4_wrap([_GGAP_COPY_CONFIGURE])])])

# Discards all output but the first line, which is written already.
m4_define([_GGAP_COPY_CONFIGURE],
[m4_builtin([divert], [-1])m4_builtin([undivert])m4_syscmd([sed 1d configure])])
