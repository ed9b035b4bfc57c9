# The pages take their options from the programs' --help, so they cannot fall behind.
man_MANS = man/ggap.1 man/ggapd.yaml.5 man/ggapd.8 man/ggap-agent.8 man/ggap-site.8
EXTRA_DIST += man/page.awk man/ggap.1.in man/ggapd.yaml.5.in man/ggapd.8.in man/ggap-agent.8.in \
	man/ggap-site.8.in
CLEANFILES += $(man_MANS)

MAKE_PAGE = $(MKDIR_P) man && $(FILL_IN) $(srcdir)/$@.in | $(AWK) -f $(srcdir)/man/page.awk >$@.new \
	&& mv $@.new $@

$(man_MANS): man/page.awk Makefile
man/ggap.1: man/ggap.1.in ggap$(EXEEXT)
	$(AM_V_GEN)$(MAKE_PAGE)
man/ggapd.yaml.5: man/ggapd.yaml.5.in ggapd$(EXEEXT)
	$(AM_V_GEN)$(MAKE_PAGE)
man/ggapd.8: man/ggapd.8.in ggapd$(EXEEXT)
	$(AM_V_GEN)$(MAKE_PAGE)
man/ggap-agent.8: man/ggap-agent.8.in ggap-agent$(EXEEXT)
	$(AM_V_GEN)$(MAKE_PAGE)
man/ggap-site.8: man/ggap-site.8.in ggap-site
	$(AM_V_GEN)$(MAKE_PAGE)
