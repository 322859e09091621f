# All that Ballast may do in the cluster. Each namespace whose Services it follows needs this Role and this binding.
apiVersion: v1
kind: ServiceAccount
metadata: {name: ballast, namespace: shop}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata: {name: ballast, namespace: shop}
rules:
  - apiGroups: [discovery.k8s.io]
    resources: [endpointslices]
    verbs: [list, watch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: {name: ballast, namespace: shop}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: ballast}
subjects:
  - {kind: ServiceAccount, name: ballast, namespace: shop}
