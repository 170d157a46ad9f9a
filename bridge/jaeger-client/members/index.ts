// jaeger-client's undocumented members, as accessors on our classes. The core uses none of them.
import './core';
import './delivery';
import './sampling';
