# systemd searches PREFIX/lib/systemd/system for both /usr and /usr/local.
systemdunitdir = $(prefix)/lib/systemd/system
sysusersdir = $(prefix)/lib/sysusers.d
tmpfilesdir = $(prefix)/lib/tmpfiles.d

systemdunit_DATA = systemd/ggapd.service systemd/ggap-agent.service
dist_systemdunit_DATA = systemd/ggapd.socket
dist_pkglibexec_SCRIPTS = systemd/check-credentials
dist_sysusers_DATA = systemd/sysusers.d/ggap-agent.conf
dist_tmpfiles_DATA = systemd/tmpfiles.d/ggap-agent.conf
EXTRA_DIST += systemd/ggapd.service.in systemd/ggap-agent.service.in
CLEANFILES += $(systemdunit_DATA)

systemd/ggapd.service: systemd/ggapd.service.in Makefile
	$(AM_V_GEN)$(MKDIR_P) systemd && $(FILL_IN) $(srcdir)/$@.in >$@
systemd/ggap-agent.service: systemd/ggap-agent.service.in Makefile
	$(AM_V_GEN)$(MKDIR_P) systemd && $(FILL_IN) $(srcdir)/$@.in >$@
