examplesdir = $(docdir)/examples
dist_examples_DATA = conf/agent.env conf/alerts.yaml conf/ggapd.yaml conf/nginx.conf \
	docs/examples/network.json docs/examples/all-or-nothing.json docs/examples/time-windows.json \
	docs/examples/receiver.py docs/examples/stations.csv docs/examples/demand.csv \
	docs/examples/sbs-1.access.log

# serve.sh looks for ggap-site beside itself, as the agent's package may not be installed.
bin_SCRIPTS = ggap-site
examples_SCRIPTS = ggap-site docs/examples/serve.sh
EXTRA_DIST += conf/ggap-site conf/site-logs.sh
CLEANFILES += ggap-site

ggap-site: conf/ggap-site conf/site-logs.sh conf/nginx.conf Makefile
	$(AM_V_GEN)$(FILL_IN) -e "/<<'END_OF_TEMPLATE'/r $(srcdir)/conf/nginx.conf" \
		-e "/^source /r $(srcdir)/conf/site-logs.sh" -e '/^source /d' \
		$(srcdir)/conf/ggap-site >$@.new && chmod +x $@.new && mv $@.new $@

# What is installed as the live configuration. It leaves `state` to $STATE_DIRECTORY.
LIVE_CONFIGURATION = agent.env ggapd.yaml
MAKE_LIVE = sed 's/^state:/\# state:/'

install-data-local:
	$(MKDIR_P) "$(DESTDIR)$(pkgsysconfdir)"
	for name in $(LIVE_CONFIGURATION); do \
		file="$(DESTDIR)$(pkgsysconfdir)/$$name"; \
		if test -e "$$file" || test -h "$$file"; then echo "keeping $$file"; continue; fi; \
		$(MAKE_LIVE) $(srcdir)/conf/$$name >"$$file" && chmod 644 "$$file" || exit 1; \
	done

# A file that was edited stays.
uninstall-local:
	for name in $(LIVE_CONFIGURATION); do \
		file="$(DESTDIR)$(pkgsysconfdir)/$$name"; \
		if $(MAKE_LIVE) $(srcdir)/conf/$$name | cmp -s - "$$file"; then rm -f "$$file"; fi; \
	done
