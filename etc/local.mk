EXTRA_DIST += etc
CLEANFILES += scoped.service user/scoped.service

unitdir = $(prefix)/lib/systemd/system
unit_DATA = scoped.service
userunitdir = $(prefix)/lib/systemd/user
userunit_DATA = user/scoped.service

exampledir = $(docdir)/examples
example_DATA = etc/demo.ini etc/container/Dockerfile etc/container/container.ini \
	etc/container/kubernetes.yaml
webexampledir = $(exampledir)/web
webexample_DATA = etc/web/web.ini etc/web/nginx.conf
stackexampledir = $(exampledir)/stack
stackexample_DATA = etc/stack/stack.ini etc/stack/nginx.conf etc/stack/app.py etc/stack/schema.sql
recipedir = $(exampledir)/recipes
recipe_DATA = etc/recipes/apache.ini etc/recipes/celery.ini etc/recipes/cron.ini \
	etc/recipes/gunicorn.ini etc/recipes/haproxy.ini etc/recipes/mariadb.ini \
	etc/recipes/memcached.ini etc/recipes/nginx.ini etc/recipes/node.ini \
	etc/recipes/php-fpm.ini etc/recipes/postgresql.ini etc/recipes/puma.ini \
	etc/recipes/redis.ini etc/recipes/rq.ini etc/recipes/sshd.ini \
	etc/recipes/tomcat.ini etc/recipes/uwsgi.ini etc/recipes/xvfb.ini

scoped.service: etc/scoped.service.in Makefile
	$(AM_V_GEN)sed -e 's|@bindir[@]|$(bindir)|' -e 's|@config@|$(sysconfdir)/scoped/scoped.ini|' \
		-e 's|@manager@|--system|' -e 's|@target@|multi-user.target|' $< >$@

user/scoped.service: etc/scoped.service.in Makefile
	@$(MKDIR_P) user
	$(AM_V_GEN)sed -e 's|@bindir[@]|$(bindir)|' -e 's|@config@|%E/scoped/scoped.ini|' \
		-e 's|@manager@|--user|' -e 's|@target@|default.target|' $< >$@

# The configuration is the administrator's: it is never replaced, and removed only if unchanged.
CONFIGURATION = $(DESTDIR)$(sysconfdir)/scoped/scoped.ini

install-data-local:
	$(MKDIR_P) '$(DESTDIR)$(sysconfdir)/scoped/conf.d'
	test -e '$(CONFIGURATION)' || test -L '$(CONFIGURATION)' || \
		$(INSTALL_DATA) $(srcdir)/etc/scoped.ini '$(CONFIGURATION)'

uninstall-local:
	if cmp -s $(srcdir)/etc/scoped.ini '$(CONFIGURATION)'; then rm '$(CONFIGURATION)'; fi
	rmdir '$(DESTDIR)$(sysconfdir)/scoped/conf.d' '$(DESTDIR)$(sysconfdir)/scoped' 2>/dev/null || :
