SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;
SET default_tablespace = '';
SET default_table_access_method = heap;
CREATE TABLE public.ggapd_head (
    format integer NOT NULL,
    last_commit bigint NOT NULL,
    horizon bigint NOT NULL
);
ALTER TABLE ONLY public.ggapd_head REPLICA IDENTITY FULL;
CREATE TABLE public.ggapd_members (
    id bigint NOT NULL,
    name text NOT NULL,
    application_name text NOT NULL,
    expires timestamp with time zone NOT NULL
);
CREATE SEQUENCE public.ggapd_members_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.ggapd_members_id_seq OWNED BY public.ggapd_members.id;
CREATE TABLE public.ggapd_records (
    kind text NOT NULL COLLATE pg_catalog."C",
    key text NOT NULL COLLATE pg_catalog."C",
    written bigint NOT NULL,
    value text
);
ALTER TABLE ONLY public.ggapd_members ALTER COLUMN id SET DEFAULT nextval('public.ggapd_members_id_seq'::regclass);
COPY public.ggapd_head (format, last_commit, horizon) FROM stdin;
1	41	0
\.
COPY public.ggapd_members (id, name, application_name, expires) FROM stdin;
\.
COPY public.ggapd_records (kind, key, written, value) FROM stdin;
content	barred	2	{"id":"barred","items":[{"id":"0","size":10,"utility":1}],"only_on":[]}
content	film	2	{"id":"film","items":[{"id":"part-2","size":1000,"weight":0.8,"url":"https://origin.example/film.mp4?a=1","range":[2000,2999],"sha256":"dbc1b4c900ffe48d575b5da5c638040125f65db0fe3e24494b76ea986457d986"},{"id":"part-0","size":1000,"utility":{"harbour":9},"url":"https://origin.example/film.mp4?a=1","range":[0,999],"sha256":"6e340b9cffb37a989ca544e6bb780a2c78901d3fb33738768511a30617afa01d"},{"id":"part-1","size":1000,"url":"https://origin.example/film.mp4?a=1","range":[1000,1999],"sha256":"4bf5122f344554c53bde2ebb8cd2b7e3d1600ad631c385a5d7cce23c7785459a"}],"max_copies":2,"max_per_node":2}
content	fits	2	{"id":"fits","items":[{"id":"0","size":1000,"utility":1}],"only_on":["full"]}
content	huge	2	{"id":"huge","items":[{"id":"0","size":1000000000000,"utility":1}],"pinned":true}
content	l'été %2F ?#	2	{"id":"l'été %2F ?#","items":[{"id":"片\\\\1","size":700,"url":"/%C3%A9t%C3%A9"}]}
content	misaddressed	2	{"id":"misaddressed","items":[{"id":"0","size":10,"utility":1,"url":"http://127.0.0.1:99999/a b"}],"only_on":["market"]}
content	notice	2	{"id":"notice","items":[{"id":"0","size":10}],"pinned":true}
content	overflows	2	{"id":"overflows","items":[{"id":"0","size":2000,"utility":1}],"only_on":["full"]}
content	series	2	{"id":"series","items":[{"id":"0","size":2000,"utility":1},{"id":"1","size":2000,"utility":1},{"id":"2","size":2000,"utility":1},{"id":"3","size":2000,"utility":1},{"id":"4","size":2000,"utility":1},{"id":"5","size":2000,"utility":1}],"only_on":["batched"]}
inventory	drained	2	{"unheard of":["0"]}
inventory	market	2	{}
node	asker	2	{"id":"asker","capacity":0,"zone":"north","demand":{"film":1},"neighbors":{"harbour":1}}
node	batched	2	{"id":"batched","capacity":20000,"zone":"south"}
node	cell "7"\\/Köln 📡	2	{"id":"cell \\"7\\"\\\\/Köln 📡","capacity":2000,"zone":"東京/é","demand":{"l'été %2F ?#":2}}
node	drained	2	{"id":"drained","capacity":9007199254740992,"zone":"north","drain":true}
node	full	2	{"id":"full","capacity":4000,"zone":"south"}
node	harbour	2	{"id":"harbour","capacity":4000,"zone":"north","kind":"server","position":[50.9413,-6.9583],"demand":{"clip":0.1,"film":12.5,"not yet":1000000000000000},"neighbors":{"*":0.125,"market":0.6},"push_url":"http://127.0.0.1:39969/plan","serve_url":"https://harbour.example/cache/","ttl":2592000,"seq":7}
node	market	2	{"id":"market","capacity":3000,"zone":"north","demand":{"film":3},"push_url":"http://127.0.0.1:39969/plan"}
assignment	north\tasker	4	[]
assignment	north\tdrained	4	[]
assignment	north\tmarket	4	[{"id":"film","items":[{"id":"part-2","size":1000,"url":"https://origin.example/film.mp4?a=1","range":[2000,2999],"sha256":"dbc1b4c900ffe48d575b5da5c638040125f65db0fe3e24494b76ea986457d986"},{"id":"part-0","size":1000,"url":"https://origin.example/film.mp4?a=1","range":[0,999],"sha256":"6e340b9cffb37a989ca544e6bb780a2c78901d3fb33738768511a30617afa01d"}]},{"id":"misaddressed","items":[{"id":"0","size":10,"url":"http://127.0.0.1:99999/a b"}]}]
assignment	north\tphone	4	[]
assignment	south\tbatched	4	[{"id":"series","items":[{"id":"0","size":2000},{"id":"1","size":2000},{"id":"2","size":2000},{"id":"3","size":2000},{"id":"4","size":2000},{"id":"5","size":2000}]}]
assignment	東京/é\tcell "7"\\/Köln 📡	4	[{"id":"l'été %2F ?#","items":[{"id":"片\\\\1","size":700,"url":"/%C3%A9t%C3%A9"}]},{"id":"notice","items":[{"id":"0","size":10}]}]
node	phone	7	{"id":"phone","capacity":1000,"zone":"north","kind":"d2d","ttl":0.001}
assignment	south\tfull	12	[{"id":"fits","items":[{"id":"0","size":1000}]},{"id":"notice","items":[{"id":"0","size":10}]}]
content	clip	15	{"id":"clip","items":[{"id":"0","size":150,"utility":1},{"id":"1","size":200,"utility":1}],"only_on":["harbour"]}
content	recalled	15	\N
assignment	north\tharbour	16	[{"id":"clip","items":[{"id":"0","size":150},{"id":"1","size":200}]},{"id":"film","items":[{"id":"part-0","size":1000,"url":"https://origin.example/film.mp4?a=1","range":[0,999],"sha256":"6e340b9cffb37a989ca544e6bb780a2c78901d3fb33738768511a30617afa01d"},{"id":"part-1","size":1000,"url":"https://origin.example/film.mp4?a=1","range":[1000,1999],"sha256":"4bf5122f344554c53bde2ebb8cd2b7e3d1600ad631c385a5d7cce23c7785459a"}]},{"id":"notice","items":[{"id":"0","size":10}]}]
stale	north	16	\N
stale	south	16	\N
assignment	default\t7	19	[{"id":"notice","items":[{"id":"0","size":10}]}]
node	gone	38	\N
assignment	default\tgone	39	\N
counters		40	{"revision":17,"retired_version":2,"max_fill":5000}
node	7	40	{"id":"7","capacity":1000,"demand":{"l'été %2F ?#":5},"push_url":"http://127.0.0.1:99999/a b","serve_url":"http://127.0.0.1:99999/a b"}
stale	default	40	{"since":17,"latest":17}
lease	default	41	{"owner":2,"token":41,"name":"synthetic"}
lease	north	41	{"owner":2,"token":41,"name":"synthetic"}
lease	south	41	{"owner":2,"token":41,"name":"synthetic"}
lease	東京/é	41	{"owner":2,"token":41,"name":"synthetic"}
plan	asker	4	{"version":1,"revision":1,"zone":"north"}
plan	cell "7"\\/Köln 📡	4	{"version":1,"revision":1,"zone":"東京/é"}
plan	drained	4	{"version":1,"revision":1,"zone":"north"}
plan	market	4	{"version":1,"revision":1,"zone":"north"}
plan	phone	4	{"version":1,"revision":1,"zone":"north"}
receipt	market	6	{"version":1}
condition	phone	8	{"silent":true,"full":false,"room":0,"strikes":0,"until":0,"refused":[]}
condition	full	11	{"silent":false,"full":true,"room":1010,"strikes":1,"until":7258122002.164858,"refused":["overflows"]}
inventory	full	11	{"fits":["0"],"notice":["0"]}
progress	full	11	{"stored":1,"failed":[{"content":"overflows","item":"0","reason":"no space left on device"}],"old_copies":[]}
plan	full	12	{"version":2,"revision":4,"zone":"south"}
inventory	batched	13	{"series":["0","1"]}
plan	batched	13	{"version":2,"revision":4,"zone":"south","items":{"series":["0","1","2","3"]}}
progress	batched	13	{"stored":1,"failed":[],"old_copies":[]}
inventory	cell "7"\\/Köln 📡	14	{"l'été %2F ?#":["片\\\\1"],"notice":["0"]}
progress	cell "7"\\/Köln 📡	14	{"stored":1,"failed":[],"old_copies":[]}
inventory	harbour	15	{"film":["part-0","part-1"],"notice":["0"],"recalled":["0"]}
withdrawn	recalled	15	{}
placement	north	16	{"zone":"north","revision":5,"algorithm":"auto","utility":12.000038434999999,"bound":12.000046211184285,"gap":6.480128618147063e-07,"proof":"search","guarantee":null,"no_guarantee":"the nodes' capacities are not all equal","seconds":0.00025824400000828973,"moved":150,"unplaced_pins":["huge"],"prices":{"asker":0,"drained":0,"harbour":0,"market":2.3815715191340616,"phone":0}}
placement	south	16	{"zone":"south","revision":5,"algorithm":"auto","utility":7,"bound":7,"gap":0,"proof":"search","guarantee":null,"no_guarantee":"the nodes' capacities are not all equal","seconds":0.00025824400000828973,"moved":0,"unplaced_pins":["huge"],"prices":{"batched":0,"full":0}}
placement	東京/é	16	{"zone":"東京/é","revision":5,"algorithm":"auto","utility":1.4e-06,"bound":1.4e-06,"gap":0,"proof":"prices","guarantee":null,"no_guarantee":"a content is pinned","seconds":0.00025824400000828973,"moved":0,"unplaced_pins":["huge"],"prices":{"cell \\"7\\"\\\\/Köln 📡":0}}
plan	harbour	16	{"version":2,"revision":5,"zone":"north"}
progress	harbour	16	{"stored":1,"failed":[{"content":"clip","item":"1","reason":"HTTP 404 «introuvable»"}],"old_copies":[["clip\\u00090",true,2]]}
stale	東京/é	16	\N
receipt	harbour	17	{"version":2}
plan	7	19	{"version":2,"revision":6,"zone":"default"}
plan	gone	38	\N
placement	default	39	{"zone":"default","revision":16,"algorithm":"auto","utility":0,"bound":0,"gap":0,"proof":"prices","guarantee":null,"no_guarantee":"a content is pinned","seconds":0.005038667999997415,"moved":0,"unplaced_pins":["huge"],"prices":{"7":0}}
\.
SELECT pg_catalog.setval('public.ggapd_members_id_seq', 2, true);
ALTER TABLE ONLY public.ggapd_members
    ADD CONSTRAINT ggapd_members_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.ggapd_records
    ADD CONSTRAINT ggapd_records_pkey PRIMARY KEY (kind, key);
CREATE INDEX ggapd_records_written ON public.ggapd_records USING btree (written);
