{% include "time.js" %}
{% include "tip.js" %}
{% include "loads.js" %}
{% include "painter.js" %}
{% include "gantt.js" %}
{% include "why.js" %}
