/* Who may call a route: the last column of the route table. */
#ifndef GGAP_API_ACCESS_H
#define GGAP_API_ACCESS_H

/* An admin may call every route. */
enum access_rule {
    ACCESS_ADMIN,      /* nobody else; what a route gets by saying nothing */
    ACCESS_READER,     /* readers */
    ACCESS_NODE_READ,  /* readers, and the controller of the node in the path */
    ACCESS_NODE_WRITE, /* the controller of the node in the path */
    ACCESS_UPDATE,     /* controllers; the handler checks the body */
    ACCESS_ANY_ROLE,   /* readers and controllers; the handler leaves out other nodes */
    ACCESS_OPEN,       /* anyone, without a token */
};

#endif
